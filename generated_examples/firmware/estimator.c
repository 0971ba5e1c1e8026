/* A trolley swings on a spring, and the estimator finds its speed and the bias of its accelerometer. */
#include <math.h>

#include "board.h"
#include "tracker.h"

static tracker_solver solver;

/* Sensor noise of up to 1 cm, the same on every machine. */
static real noise(int step)
{
    return (real)(step * step * 37 % 21 - 10) / 1000;
}

int main(void)
{
    const real dt = (real)0.05, bias = (real)0.2;
    real position = 1, speed = 0, reading = 0, x[TRACKER_NX], covariance[TRACKER_NX * TRACKER_NX], ticks;
    int step, status = tracker_init(&solver);

    for (step = 0; step < 100 && status == TRACKER_SOLVED; step++) {
        real measured = step % 7 == 6 ? (real)NAN : position + noise(step);
        real acceleration = -position - speed / 5;

        board_start_clock();
        status = tracker_estimate(&solver, &measured, &reading, x, covariance);
        ticks = (real)board_ticks();
        board_print("x", x, TRACKER_NX);
        board_print("covariance", covariance, TRACKER_NX * TRACKER_NX);
        board_print("ticks", &ticks, 1);

        position += dt * (speed + dt * acceleration / 2);
        speed += dt * acceleration;
        reading = acceleration + bias;
    }
    board_print(tracker_status_name(status), 0, 0);
    return status;
}
