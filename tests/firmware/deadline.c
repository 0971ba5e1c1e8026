/*
 * A closed loop on the board: once calm and without a limit, and then under each disturbance with the limit at the
 * most work of the calm run. loop.h has the plant, the disturbances and the call of a sample.
 */
#include "board.h"
#include "demo.h"

static demo_solver solver;

#include "loop.h"

/* Print a row for each step, and return the most work. */
static long run(int which, long limit)
{
    real x[DEMO_NX], y[DEMO_NX + OUTPUTS], answer[DEMO_NX + INPUTS] = {0}, row[4 + DEMO_NX + INPUTS];
    long most = 0;
    int step, i, status;

    demo_init(&solver);
    demo_set_work_limit(&solver, limit);
    for (i = 0; i < DEMO_NX; ++i) {
        x[i] = start[i];
    }
    for (step = 0; step < STEPS; ++step) {
        for (i = 0; i < DEMO_NX && step == STEPS / 4; ++i) {
            x[i] += knocks[which][i];
        }
        measure(x, y);
        y[0] += step == STEPS / 4 ? glitches[which] : 0;
        set_point(step >= STEPS / 4 && step < STEPS / 3 ? set_points[which] : set_points[0]);

        board_start_clock();
        status = sample(y, answer);
        row[1] = (real)board_ticks();

        most = demo_get_work(&solver) > most ? demo_get_work(&solver) : most;
        row[0] = (real)(limit && demo_get_work(&solver) > limit);
        row[2] = (real)demo_get_work(&solver);
        row[3] = (real)status;
        for (i = 0; i < DEMO_NX + INPUTS; ++i) {
            row[4 + i] = i < DEMO_NX ? x[i] : answer[i - DEMO_NX];
        }
        board_print("step", row, 4 + DEMO_NX + INPUTS);
        advance(x, answer, step);
    }
    return most;
}

int main(void)
{
    const long limit = run(0, 0);
    int which;

    for (which = 1; which < RUNS; ++which) {
        run(which, limit);
    }
    return 0;
}
