/*
 * DAQP as the controller under test, in its leanest form: the least-distance problem is in constant tables, the
 * workspace is static, and a step is one product for the bounds and a call of its core. tools/harness/daqp.py writes
 * the tables. The first VARIABLES rows are the inputs, from the last block to the first, and form a triangle.
 */
#include <string.h>

#include "daqp.h"
#include "least_distance.h"
#include "peer.h"

#define ROOM (VARIABLES + SOFT_ROWS + 1)

static c_float dupper[ROWS], dlower[ROWS], values[ROWS - VARIABLES + 1], v[VARIABLES];
static c_float lam[ROOM], lam_star[ROOM], xldl[ROOM], zldl[ROOM];
static c_float L[ROOM * (ROOM + 1) / 2], D[ROOM];
static int sense[ROWS], working_set[ROOM], starts_warm;
static DAQPWorkspace work;

static DAQPSettings settings = {
#ifdef DAQP_SINGLE_PRECISION
    .primal_tol = PRIMAL_TOLERANCE, .progress_tol = 1e-8f, .sing_tol = 1e-6f,
#else
    .primal_tol = DAQP_DEFAULT_PRIM_TOL, .progress_tol = DAQP_DEFAULT_PROG_TOL, .sing_tol = DAQP_DEFAULT_SING_TOL,
#endif
    .dual_tol = DAQP_DEFAULT_DUAL_TOL, .zero_tol = DAQP_DEFAULT_ZERO_TOL, .pivot_tol = DAQP_DEFAULT_PIVOT_TOL,
    .cycle_tol = DAQP_DEFAULT_CYCLE_TOL, .iter_limit = DAQP_DEFAULT_ITER_LIMIT, .fval_bound = DAQP_INF,
    .rho_soft = DAQP_DEFAULT_RHO_SOFT, .refactor_tol = DAQP_DEFAULT_REFACTOR_TOL,
};

void peer_start(REAL tolerance, int warm)
{
    (void)tolerance;
    memset(sense, 0, sizeof sense);
    work = (DAQPWorkspace){
        .n = VARIABLES, .m = ROWS, .ms = VARIABLES, .settings = &settings, .sense = sense, .WS = working_set,
        .M = (c_float *)other_rows, .Rinv = (c_float *)input_rows, .scaling = (c_float *)scaling, .Mu = values,
        .dupper = dupper, .dlower = dlower, .x = v, .u = v, .lam = lam, .lam_star = lam_star,
        .L = L, .D = D, .xldl = xldl, .zldl = zldl,
    };
#if SOFT_ROWS
    work.rho_ls = work.rho_us = (c_float *)soft_inverse_l2;
    work.w_ls = work.w_us = (c_float *)soft_l1;
    for (int row = 0; row < ROWS; ++row) {
        sense[row] = soft_l1[row] > 0 || soft_inverse_l2[row] > 0 ? DAQP_SOFT : 0;
    }
#endif
    reset_daqp_workspace(&work);
    starts_warm = warm;
}

/* What the signals add to a row. */
static inline c_float of_signals(int row, const c_float *x)
{
    c_float sum = 0;
    for (int j = 0; j < SIGNALS; ++j) {
        sum += signal_part[j * ROWS + row] * x[j];
    }
    return sum;
}

static void read_inputs(int block, const c_float *x, c_float *u)
{
    for (int i = 0; i < NU; ++i) {
        const int row = VARIABLES - (block + 1) * NU + i;
        const c_float *entries = input_rows + row * VARIABLES - row * (row + 1) / 2;
        c_float sum = of_signals(row, x);
        for (int j = row; j < VARIABLES; ++j) {
            sum += entries[j] * v[j];
        }
        u[i] = input_offset[row] + sum / scaling[row];
    }
}

int peer_step(const REAL *x, REAL *u)
{
    c_float state[SIGNALS];
    memcpy(state, x, sizeof state);
    for (int row = 0; row < ROWS; ++row) {
        const c_float moved = of_signals(row, state);
        dupper[row] = upper[row] - moved;
        dlower[row] = lower[row] - moved;
    }
    work.reuse_ind = 0;
    const int flag = daqp_ldp(&work);
    read_inputs(0, state, u);
    return flag < DAQP_EXIT_OPTIMAL;
}

void peer_finish(void)
{
    if (!starts_warm) {
        daqp_deactivate_constraints(&work);
    }
}

void peer_inputs(const REAL *x, REAL *inputs)
{
    static const int block_of_stage[] = BLOCK_OF_STAGE;
    for (int stage = 0; stage < HORIZON; ++stage) {
        read_inputs(block_of_stage[stage], x, inputs + stage * NU);
    }
}

int peer_iterations(void)
{
    return work.iterations;
}
