/* Solve from the start values, and then from each start in STARTS. Print the status and the flags that were raised. */
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

#include "demo.h"

static demo_solver s;

static void solve(void)
{
    int status, flags;
    feclearexcept(FE_ALL_EXCEPT);
    status = demo_solve(&s);
    flags = fetestexcept(FE_ALL_EXCEPT);
    printf("%s%s%s%s\n", demo_status_name(status), flags & FE_OVERFLOW ? " overflow" : "",
           flags & FE_DIVBYZERO ? " division" : "", flags & FE_INVALID ? " invalid" : "");
}

int main(void)
{
    static const char *const starts[] = {STARTS}; /* as text, which no flag can fold away */
    demo_real x[DEMO_NX] = {0};
    size_t i;
    demo_init(&s);
    solve();
    for (i = 0; i < sizeof starts / sizeof *starts; ++i) {
        x[0] = (demo_real)atof(starts[i]);
        SET_START(&s, x);
        solve();
    }
    demo_close(&s);
    return 0;
}
