/* A program as one writes it for a controller that ACADO exported. */
#include <stdio.h>

#include "acado_auxiliary_functions.h"
#include "acado_common.h"

#define NX ACADO_NX
#define NU ACADO_NU
#define NY ACADO_NY
#define N ACADO_N

#if ACADO_QP_NV != N * NU || ACADO_RK_NIS != 1 || ACADO_RK_NSTAGES != 4
#error "The sizes of the QP and of the integrator are not those of the problem."
#endif

ACADOvariables acadoVariables;
ACADOworkspace acadoWorkspace;

static void show(const char *name, const real_t *values, int n)
{
    printf("%s", name);
    while (n--)
        printf(" %.17g", *values++);
    printf("\n");
}

int main(void)
{
    real_t results[3], *eta = acadoWorkspace.state;
    acado_timer timer;
    int i, failures = acado_initializeSolver();

    acado_tic(&timer);
    acadoVariables.W[0] = 2, acadoVariables.W[NY + 1] = 1, acadoVariables.W[2 * NY + 2] = 0.2;
    acadoVariables.W[2] = acadoVariables.W[2 * NY] = 0.1;
    acadoVariables.WN[0] = acadoVariables.WN[NX + 1] = 5;
    acadoVariables.x[0] = acadoVariables.x0[0] = 2;
    for (i = 0; i <= N; ++i)
        acadoVariables.od[i] = 3;
    acadoVariables.lbValues[0] = -0.5;
    show("bounds", acadoVariables.lbAValues, N);
    acado_initializeNodesByForwardSimulation();
    show("simulated", acado_getVariablesX(), (N + 1) * NX);

    for (i = 0; i < 40; ++i) {
        failures += acado_preparationStep();
        acadoVariables.yN[0] = 0.1;
        failures += acado_feedbackStep();
        results[i > 0] = acado_getKKT();
    }
    results[2] = acado_getObjective();
    show("results", results, 3);
    show("u", acado_getVariablesU(), N * NU);

    for (i = 0; i < 60; ++i) {
        memcpy(eta, acadoVariables.x0, sizeof acadoVariables.x0);
        eta[NX + NX * (NX + NU)] = acadoVariables.u[0];
        eta[NX + NX * (NX + NU) + NU] = 3;
        failures += acado_integrate(eta, 1);
        acado_shiftStates(2, 0, 0);
        acado_shiftControls(0);
        failures += acado_preparationStep();
        memcpy(acadoVariables.x0, eta, sizeof acadoVariables.x0);
        failures += acado_feedbackStep();
    }
    show("eta", eta, NX + NX * (NX + NU));

    acadoVariables.lbAValues[0] = 2.5;
    printf("statuses %d %d", failures, acado_feedbackStep());
    acadoVariables.x[0] = sqrt(-acadoVariables.od[0]);
    printf(" %d", acado_preparationStep());
    printf(" %d\n", acado_feedbackStep());
    return acado_toc(&timer) < 0 || !*acado_getErrorString(33) || acado_getNWSR() < 0;
}
