/* cart/problem.toml */
#include "cart.h"

int cart_init(cart_solver *s);
void cart_close(cart_solver *s);
const char *cart_status_name(int status);
size_t cart_sizeof(void);
int cart_set_A(cart_solver *s, int stage, const cart_real *values);
int cart_set_B(cart_solver *s, int stage, const cart_real *values);
int cart_set_Q(cart_solver *s, int stage, const cart_real *values);
int cart_set_R(cart_solver *s, int stage, const cart_real *values);
int cart_set_x_ref(cart_solver *s, int stage, const cart_real *values);
int cart_set_x0(cart_solver *s, const cart_real *values);
int cart_factor(cart_solver *s);
int cart_solve(cart_solver *s);
cart_real cart_get_objective(cart_solver *s);
int cart_get_iterations(const cart_solver *s);
int cart_control(cart_solver *s, const cart_real *y, cart_real *u);
int cart_get_gain(const cart_solver *s, int stage, cart_real *values);
int cart_get_feedforward(const cart_solver *s, int stage, cart_real *values);
int cart_get_cost_hessian(const cart_solver *s, int stage, cart_real *values);
int cart_get_cost_gradient(const cart_solver *s, int stage, cart_real *values);
int cart_get_x(const cart_solver *s, int stage, cart_real *values);
int cart_get_u(const cart_solver *s, int stage, cart_real *values);
int cart_get_lam(const cart_solver *s, int stage, cart_real *values);

typedef char same_CART_N[CART_N == 20 ? 1 : -1];
typedef char same_CART_NX[CART_NX == 2 ? 1 : -1];
typedef char same_CART_NU[CART_NU == 1 ? 1 : -1];
typedef char same_CART_ALL_STAGES[CART_ALL_STAGES == -1 ? 1 : -1];
typedef char same_CART_OK[CART_OK == 0 ? 1 : -1];
typedef char same_CART_SOLVED[CART_SOLVED == 0 ? 1 : -1];
typedef char same_CART_INFEASIBLE[CART_INFEASIBLE == 1 ? 1 : -1];
typedef char same_CART_MAX_ITERATIONS[CART_MAX_ITERATIONS == 2 ? 1 : -1];
typedef char same_CART_NOT_POSITIVE_DEFINITE[CART_NOT_POSITIVE_DEFINITE == 3 ? 1 : -1];
typedef char same_CART_NON_FINITE[CART_NON_FINITE == 4 ? 1 : -1];
typedef char same_CART_BAD_STAGE[CART_BAD_STAGE == 5 ? 1 : -1];
typedef char same_CART_INVALID_ARGUMENT[CART_INVALID_ARGUMENT == 6 ? 1 : -1];
typedef char same_CART_CROSSED_BOUNDS[CART_CROSSED_BOUNDS == 7 ? 1 : -1];
typedef char same_CART_INACCURATE[CART_INACCURATE == 8 ? 1 : -1];
typedef char same_CART_WORKER_FAILED[CART_WORKER_FAILED == 9 ? 1 : -1];
typedef char same_CART_INTEGRATOR_FAILED[CART_INTEGRATOR_FAILED == 10 ? 1 : -1];
typedef char same_CART_LINE_SEARCH_FAILED[CART_LINE_SEARCH_FAILED == 11 ? 1 : -1];
typedef char same_CART_NOT_PREPARED[CART_NOT_PREPARED == 12 ? 1 : -1];
typedef char same_CART_NOT_INITIALISED[CART_NOT_INITIALISED == 13 ? 1 : -1];
