/* The timed loop. It is in C so that the interpreter is no part of any figure. */
#include <time.h>

typedef int (*step)(void *);

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

/* Mean seconds for one pass over the steps, or -1 if any of them returned non-zero. */
double time_steps(int count, const step *steps, void *const *contexts, long passes)
{
    int failed = 0;
    double start = now();
    for (long pass = 0; pass < passes; ++pass)
        for (int i = 0; i < count; ++i)
            failed |= steps[i](contexts[i]);
    return failed ? -1 : (now() - start) / (double)passes;
}
