/* Solves once with cart and prints the result. Copy this file elsewhere to start your own program. */
#include <stdio.h>

#include "cart.h"

static cart_solver solver;

int main(void)
{
    cart_real u[CART_NU], objective = 0;
    int i, status;

    status = cart_init(&solver);
    if (status == CART_OK) {
        status = cart_solve(&solver);
    }
    if (status == CART_SOLVED) {
        objective = cart_get_objective(&solver);
    }
    if (status != CART_SOLVED) {
        printf("status: %s\n", cart_status_name(status));
    } else if (cart_get_u(&solver, 0, u) == CART_OK) {
        printf("status: solved\nobjective: %.9g\nfirst input:", (double)objective);
        for (i = 0; i < CART_NU; ++i) {
            printf(" %.9g", (double)u[i]);
        }
        printf("\n");
    }
    cart_close(&solver);
    return status != CART_SOLVED;
}
