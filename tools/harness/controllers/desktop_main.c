/* Time each step of a recorded closed loop. */
#include <time.h>

#include "peer.h"

static double since(const struct timespec *start)
{
    struct timespec end;
    clock_gettime(CLOCK_MONOTONIC, &end);
    return (double)(end.tv_sec - start->tv_sec) + 1e-9 * (double)(end.tv_nsec - start->tv_nsec);
}

/* Fill a row of `seconds` for each pass: the steps, and then what reading the clock takes. 0 if all were solved. */
int time_loop(int warm, int passes, int steps, const double *states, double *seconds)
{
    struct timespec start;
    double u[NU];
    int failed = 0;
    while (passes-- > 0) {
        peer_start(0, warm);
        for (int step = 0; step < steps; ++step) {
            clock_gettime(CLOCK_MONOTONIC, &start);
            failed |= peer_step(states + step * SIGNALS, u);
            peer_finish();
            *seconds++ = since(&start);
        }
        clock_gettime(CLOCK_MONOTONIC, &start);
        *seconds++ = since(&start);
    }
    return failed;
}

/* The same loop once, for each step's inputs over the horizon and its iterations. */
int answer_loop(int warm, int steps, const double *states, double *inputs, int *iterations)
{
    double u[NU];
    int failed = 0;
    peer_start(0, warm);
    for (int step = 0; step < steps; ++step) {
        failed |= peer_step(states + step * SIGNALS, u);
        peer_inputs(states + step * SIGNALS, inputs + step * HORIZON * NU);
        iterations[step] = peer_iterations();
        peer_finish();
    }
    return failed;
}
