/* A generated solver as the controller under test. */
#include "mpc.h"
#include "peer.h"

static mpc_solver solver;

void peer_start(float tolerance, int warm)
{
    mpc_init(&solver);
    mpc_set_tolerance(&solver, tolerance);
    mpc_set_warm_start(&solver, warm);
}

int peer_solve(const float *x, float *inputs)
{
    int status;
    mpc_set_x0(&solver, x);
    status = mpc_solve(&solver);
    mpc_get_u(&solver, MPC_ALL_STAGES, inputs);
    mpc_shift(&solver);
    return status;
}
