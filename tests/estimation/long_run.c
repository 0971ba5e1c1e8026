/* A damped oscillator whose sensor has a drifting bias, estimated over a million samples with gaps. */
#include <math.h>
#include <stdio.h>

#include "osc.h"

static osc_solver solver;

/* Zero mean and unit variance, from a fixed seed. */
static double noise(void)
{
    static unsigned long state = 1;
    state = (state * 1664525UL + 1013904223UL) & 0xffffffffUL;
    return ((double)state / 4294967296.0 - 0.5) * sqrt(12.0);
}

/* e'P^-1 e, or NaN unless P is positive definite. */
static double squared_length(const osc_real *P, const double *e)
{
    double L[3][3], t[3], total = 0;
    int i, j, k;
    for (i = 0; i < 3; ++i) {
        t[i] = e[i];
        for (j = 0; j <= i; ++j) {
            double entry = P[3 * i + j];
            for (k = 0; k < j; ++k)
                entry -= L[i][k] * L[j][k];
            L[i][j] = i == j ? sqrt(entry) : entry / L[j][j];
            t[i] = i == j ? t[i] / L[i][i] : t[i] - L[i][j] * t[j];
        }
        total += t[i] * t[i];
    }
    return total;
}

int main(void)
{
    double truth[3] = {1, 0, 0.5}, error[3], total = 0;
    osc_real y[2], x[3], P[9], none = 0;
    long k;
    int i;
    osc_init(&solver);
    for (k = 0; k < STEPS; ++k) {
        const double position = truth[0];
        y[0] = k % 5000 < 100 ? none / none : (osc_real)(truth[0] + truth[2] + 0.1 * noise());
        y[1] = k % 3 ? none / none : (osc_real)(truth[1] + 0.3 * noise());
        if (osc_estimate(&solver, y, x, P) != OSC_SOLVED)
            return 1;
        for (i = 0; i < 3; ++i)
            error[i] = x[i] - truth[i];
        total += squared_length(P, error);
        truth[0] = 0.99 * position + 0.1 * truth[1];
        truth[1] = -0.1 * position + 0.99 * truth[1] + 0.02 * noise();
        truth[2] += 0.001 * noise();
    }
    printf("%g", total / (double)STEPS);
    for (i = 0; i < 9; ++i)
        printf(" %.9g", (double)P[i]);
    return 0;
}
