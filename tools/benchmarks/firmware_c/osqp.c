/* OSQP's generated code as the controller under test. The inputs are its first variables, and x_0 = x its first rows. */
#include <string.h>

#include "osqp.h"
#include "peer.h"
#include "workspace.h"

extern float lower[], upper[];

void peer_start(float tolerance, int warm)
{
    solver.settings->eps_abs = solver.settings->eps_rel = tolerance;
    solver.settings->warm_starting = warm;
    osqp_cold_start(&solver);
}

int peer_solve(const float *x, float *inputs)
{
    memcpy(lower, x, NX * sizeof *x);
    memcpy(upper, x, NX * sizeof *x);
    osqp_update_data_vec(&solver, 0, lower, upper);
    osqp_solve(&solver);
    memcpy(inputs, solver.solution->x, HORIZON * NU * sizeof *inputs);
    return solver.info->status_val != OSQP_SOLVED;
}
