/*
 * A real-time iteration of CasADi's generated C and HPIPM. It follows hpipm_peer.h and the macros NX, NU, N and WORK.
 * x_0 is eliminated, and the cost has no cross term.
 */
#include <string.h>

/* CasADi's: (x, u) -> the next state, A and B, dense and column-major. */
int interval(const double **arguments, double **results, long long *integers, double *reals, int memory);

static double x[N + 1][NX], u[N][NU], x0[NX], A0[NX * NX], b0[NX];

/* b += sign M v. */
static void add_product(double *b, double sign, const double *M, const double *v, int columns)
{
    for (int j = 0; j < columns; ++j)
        for (int i = 0; i < NX; ++i)
            b[i] += M[j * NX + i] * (sign * v[j]);
}

void rti_restart(peer *p)
{
    memset(u, 0, sizeof u);
    for (int k = 0; k <= N; ++k)
        memcpy(x[k], x0, sizeof x0);
}

void rti_shift(peer *p)
{
    memmove(x[0], x[1], N * sizeof x[0]);
    memmove(u[0], u[1], (N - 1) * sizeof u[0]);
}

int rti_prepare(peer *p)
{
    static double A[NX * NX], B[NX * NU], b[NX], reals[WORK];
    static long long integers[WORK];
    static const double *arguments[WORK];
    static double *results[WORK];

    for (int k = 0; k < N; ++k) {
        double *Ak = k ? A : A0, *bk = k ? b : b0;

        arguments[0] = x[k], arguments[1] = u[k];
        results[0] = bk, results[1] = Ak, results[2] = B;
        if (interval(arguments, results, integers, reals, 0))
            return 1;
        add_product(bk, -1, Ak, x[k], NX);
        add_product(bk, -1, B, u[k], NU);
        d_ocp_qp_set_A(k, Ak, &p->qp);
        d_ocp_qp_set_B(k, B, &p->qp);
        d_ocp_qp_set_b(k, bk, &p->qp);
    }
    return 0;
}

int rti_set_x0(peer *p, const double *state)
{
    memcpy(x0, state, sizeof x0);
    return 0;
}

int rti_feedback(peer *p)
{
    int status;

    add_product(b0, 1, A0, x0, NX);
    d_ocp_qp_set_b(0, b0, &p->qp);
    d_ocp_qp_ipm_solve(&p->qp, &p->sol, &p->arg, &p->ws);
    d_ocp_qp_ipm_get_status(&p->ws, &status);
    memcpy(x[0], x0, sizeof x0);
    for (int k = 0; k < N; ++k) {
        d_ocp_qp_sol_get_u(k, &p->sol, u[k]);
        d_ocp_qp_sol_get_x(k + 1, &p->sol, x[k + 1]);
    }
    return status;
}

int rti_get_u(peer *p, int stage, double *input)
{
    memcpy(input, u[stage], sizeof u[0]);
    return 0;
}
