/* Solves once with tiny and prints the result. Copy this file elsewhere to start your own program. */
#include <stdio.h>

/* Arduino's builder compiles every file that it finds, and this main would take the place of the sketch's. */
#ifndef ARDUINO
#include "tiny.h"

static tiny_solver solver;

/* A row-major matrix with ones on its diagonal, standing in for your data. */
static const tiny_real *placeholder(int rows, int columns)
{
    static tiny_real values[1];
    int i;
    for (i = 0; i < rows * columns; ++i) {
        values[i] = (tiny_real)(i / columns == i % columns);
    }
    return values;
}

int main(void)
{
    tiny_real u[TINY_NU], objective = 0;
    int i, status;

    status = tiny_init(&solver);
    if (status == TINY_OK) {
        tiny_set_x0(&solver, placeholder(1, 1));
        status = tiny_solve(&solver);
    }
    if (status == TINY_SOLVED) {
        objective = tiny_get_objective(&solver);
    }
    if (status != TINY_SOLVED) {
        printf("status: %s\n", tiny_status_name(status));
    } else if (tiny_get_u(&solver, 0, u) == TINY_OK) {
        printf("status: solved\nobjective: %.9g\n", (double)objective);
        printf("first input:");
        for (i = 0; i < TINY_NU; ++i) {
            printf(" %.9g", (double)u[i]);
        }
        printf("\n");
    }
    tiny_close(&solver);
    return status != TINY_SOLVED;
}
#endif
