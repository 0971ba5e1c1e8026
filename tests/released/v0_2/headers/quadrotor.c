/* quadrotor/problem.toml */
#include "quadrotor.h"

int quadrotor_init(quadrotor_solver *s);
void quadrotor_close(quadrotor_solver *s);
const char *quadrotor_status_name(int status);
size_t quadrotor_sizeof(void);
int quadrotor_set_x_ref(quadrotor_solver *s, int stage, const quadrotor_real *values);
int quadrotor_set_x0(quadrotor_solver *s, const quadrotor_real *values);
int quadrotor_set_u_min(quadrotor_solver *s, int stage, const quadrotor_real *values);
int quadrotor_set_u_max(quadrotor_solver *s, int stage, const quadrotor_real *values);
int quadrotor_set_x_min(quadrotor_solver *s, int stage, const quadrotor_real *values);
int quadrotor_set_x_max(quadrotor_solver *s, int stage, const quadrotor_real *values);
int quadrotor_set_tolerance(quadrotor_solver *s, quadrotor_real tolerance);
int quadrotor_set_max_iterations(quadrotor_solver *s, int max_iterations);
int quadrotor_set_warm_start(quadrotor_solver *s, int warm_start);
void quadrotor_shift(quadrotor_solver *s);
const char *quadrotor_find_crossed_bounds(const quadrotor_solver *s, int *stage, int *row);
int quadrotor_solve(quadrotor_solver *s);
quadrotor_real quadrotor_get_objective(quadrotor_solver *s);
int quadrotor_get_iterations(const quadrotor_solver *s);
int quadrotor_control(quadrotor_solver *s, const quadrotor_real *y, quadrotor_real *u);
int quadrotor_get_mu_u(const quadrotor_solver *s, int stage, quadrotor_real *values);
int quadrotor_get_mu_x(const quadrotor_solver *s, int stage, quadrotor_real *values);
int quadrotor_get_residuals(const quadrotor_solver *s, quadrotor_real *values);
int quadrotor_get_x(const quadrotor_solver *s, int stage, quadrotor_real *values);
int quadrotor_get_u(const quadrotor_solver *s, int stage, quadrotor_real *values);
int quadrotor_get_lam(const quadrotor_solver *s, int stage, quadrotor_real *values);

typedef char same_QUADROTOR_N[QUADROTOR_N == 15 ? 1 : -1];
typedef char same_QUADROTOR_NX[QUADROTOR_NX == 12 ? 1 : -1];
typedef char same_QUADROTOR_NU[QUADROTOR_NU == 4 ? 1 : -1];
typedef char same_QUADROTOR_ALL_STAGES[QUADROTOR_ALL_STAGES == -1 ? 1 : -1];
typedef char same_QUADROTOR_OK[QUADROTOR_OK == 0 ? 1 : -1];
typedef char same_QUADROTOR_SOLVED[QUADROTOR_SOLVED == 0 ? 1 : -1];
typedef char same_QUADROTOR_INFEASIBLE[QUADROTOR_INFEASIBLE == 1 ? 1 : -1];
typedef char same_QUADROTOR_MAX_ITERATIONS[QUADROTOR_MAX_ITERATIONS == 2 ? 1 : -1];
typedef char same_QUADROTOR_NOT_POSITIVE_DEFINITE[QUADROTOR_NOT_POSITIVE_DEFINITE == 3 ? 1 : -1];
typedef char same_QUADROTOR_NON_FINITE[QUADROTOR_NON_FINITE == 4 ? 1 : -1];
typedef char same_QUADROTOR_BAD_STAGE[QUADROTOR_BAD_STAGE == 5 ? 1 : -1];
typedef char same_QUADROTOR_INVALID_ARGUMENT[QUADROTOR_INVALID_ARGUMENT == 6 ? 1 : -1];
typedef char same_QUADROTOR_CROSSED_BOUNDS[QUADROTOR_CROSSED_BOUNDS == 7 ? 1 : -1];
typedef char same_QUADROTOR_INACCURATE[QUADROTOR_INACCURATE == 8 ? 1 : -1];
typedef char same_QUADROTOR_WORKER_FAILED[QUADROTOR_WORKER_FAILED == 9 ? 1 : -1];
typedef char same_QUADROTOR_INTEGRATOR_FAILED[QUADROTOR_INTEGRATOR_FAILED == 10 ? 1 : -1];
typedef char same_QUADROTOR_LINE_SEARCH_FAILED[QUADROTOR_LINE_SEARCH_FAILED == 11 ? 1 : -1];
typedef char same_QUADROTOR_NOT_PREPARED[QUADROTOR_NOT_PREPARED == 12 ? 1 : -1];
typedef char same_QUADROTOR_NOT_INITIALISED[QUADROTOR_NOT_INITIALISED == 13 ? 1 : -1];
