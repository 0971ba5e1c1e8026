/* Run the crane on its own predictions, with swings beyond its soft limit. Count the samples that raise no flag. */
#include <fenv.h>
#include <stdio.h>

#include "demo.h"

static demo_solver s;

int main(void)
{
    const demo_real target[DEMO_NY] = {6, 0};
    demo_real x[DEMO_NX] = {0}, y[DEMO_NY], u[DEMO_NU];
    int k, quiet = 0;
    demo_init(&s);
    demo_set_y_ref(&s, DEMO_ALL_STAGES, target);
    for (k = 0; k < 60; ++k) {
        y[0] = x[0];
        y[1] = (demo_real)57.3 * x[2] + (k % 20 == 10 ? 8 : 0);
        feclearexcept(FE_ALL_EXCEPT);
        if (demo_control(&s, y, u) == DEMO_SOLVED && !fetestexcept(FE_OVERFLOW | FE_DIVBYZERO | FE_INVALID)) {
            ++quiet;
        }
        demo_get_x(&s, 1, x);
    }
    printf("%d quiet samples\n", quiet);
    return 0;
}
