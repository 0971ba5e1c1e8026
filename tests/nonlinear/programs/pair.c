/* An estimator and a controller in one program, each under its own prefix. Only the angle is measured. */
#include <stdio.h>

#include "nmhe_auxiliary_functions.h"
#include "nmpc_auxiliary_functions.h"

NMHEvariables nmheVariables;
NMHEworkspace nmheWorkspace;
NMPCvariables nmpcVariables;
NMPCworkspace nmpcWorkspace;

int main(void)
{
    real_t plant[NMPC_NX + NMPC_NX * (NMPC_NX + NMPC_NU) + NMPC_NU] = {1.5, -0.5}, *torque = plant + 8;
    real_t *newest = nmheVariables.x + NMHE_N * NMHE_NX, *last_y = nmheVariables.y + (NMHE_N - 1) * NMHE_NY;
    int i, k, failures = nmhe_initializeSolver() + nmpc_initializeSolver();

    nmheVariables.W[0] = nmheVariables.WN[0] = 400, nmheVariables.W[NMHE_NY + 1] = 25;
    nmheVariables.SAC[0] = nmheVariables.SAC[3] = 0.1;
    nmheVariables.WL[0] = nmheVariables.WL[3] = 100;
    failures += nmhe_updateArrivalCost(1);
    for (i = 0; i < 80; ++i) {
        if (i > NMHE_N) {
            failures += nmhe_updateArrivalCost(0);
            if (i == NMHE_N + 1) {
                printf("node %.17g %.17g %.17g %.17g", nmheVariables.x[0], nmheVariables.x[1], nmheVariables.u[0], nmheVariables.y[0]);
                printf("\narrival %.17g %.17g", nmheVariables.xAC[0], nmheVariables.xAC[1]);
                for (k = 0; k < 4; ++k)
                    printf(" %.17g", nmheVariables.SAC[k]);
                printf("\n");
            }
            nmhe_shiftStates(2, 0, torque);
            nmhe_shiftControls(torque);
        }
        failures += nmhe_preparationStep() + nmpc_preparationStep();

        memmove(nmheVariables.y, nmheVariables.y + NMHE_NY, (NMHE_N - 1) * NMHE_NY * sizeof(real_t));
        last_y[0] = nmheVariables.yN[0], last_y[1] = *torque;
        nmheVariables.yN[0] = plant[0];
        if (i >= NMHE_N) {
            failures += nmhe_feedbackStep();
            memcpy(nmpcVariables.x0, newest, sizeof nmpcVariables.x0);
            failures += nmpc_feedbackStep();
            *torque = nmpcVariables.u[0];
            nmpc_shiftStates(2, 0, 0);
            nmpc_shiftControls(0);
        }
        if (i == 20)
            printf("error %g %g\n", newest[0] - plant[0], newest[1] - plant[1]);
        failures += nmpc_integrate(plant, 1);
    }
    printf("plant %g %g\nvariance %g\nfailures %d\n", plant[0], plant[1], nmheVariables.sigmaN[0], failures);
    return 0;
}
