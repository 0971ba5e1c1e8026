/* A generated solver as the controller under test, with its default settings. */
#include <string.h>

#include "mpc.h"
#include "peer.h"

static mpc_solver solver;
#if SET_POINTS
static REAL set_points[SET_POINTS];
#endif

void peer_start(REAL tolerance, int warm)
{
    (void)tolerance;
    mpc_init(&solver);
    mpc_set_warm_start(&solver, warm);
#if SET_POINTS
    memset(set_points, 0, sizeof set_points);
    mpc_set_y_ref(&solver, MPC_ALL_STAGES, set_points);
#endif
}

int peer_step(const REAL *x, REAL *u)
{
#if LAST_INPUTS
    mpc_set_u_prev(&solver, x + NX);
#endif
#if SET_POINTS
    for (int i = 0; i < SET_POINTS; ++i) {
        if (set_points[i] != x[NX + LAST_INPUTS + i]) {
            memcpy(set_points, x + NX + LAST_INPUTS, sizeof set_points);
            mpc_set_y_ref(&solver, MPC_ALL_STAGES, set_points);
        }
    }
#endif
    return mpc_control(&solver, x, u);
}

void peer_finish(void)
{
}

void peer_inputs(const REAL *x, REAL *inputs)
{
    (void)x;
    mpc_get_u(&solver, MPC_ALL_STAGES, inputs);
}

int peer_iterations(void)
{
    return mpc_get_iterations(&solver);
}
