/* Times each half of each real-time iteration while a controller replays a recorded run. */
#include <time.h>

typedef struct {
    void *solver;
    void (*restart)(void *);
    void (*shift)(void *);
    int (*prepare)(void *);
    int (*set_x0)(void *, const double *);
    int (*feedback)(void *);
    int (*get_u)(void *, int, double *);
} controller;

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

/* Each step gets a row of x, and fills a row of u and two of seconds. Returns 0 if every call succeeded. */
int replay(const controller *c, int steps, int nx, int nu, const double *x, double *u, double *seconds)
{
    int failed = c->set_x0(c->solver, x);

    c->restart(c->solver);
    for (int step = 0; step < steps; ++step) {
        const double start = now();
        if (step > 0)
            c->shift(c->solver);
        failed |= c->prepare(c->solver);
        const double prepared = now();
        failed |= c->set_x0(c->solver, x + step * nx);
        failed |= c->feedback(c->solver);
        failed |= c->get_u(c->solver, 0, u + step * nu);
        seconds[2 * step + 1] = now() - prepared;
        seconds[2 * step] = prepared - start;
    }
    return failed;
}
