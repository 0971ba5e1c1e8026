/* The race car drives a lap of the track that it was generated with, and then a lap of another. */
#include <math.h>
#include <stdio.h>

#include "race_car.h"

#define LAP 4.5 /* m */
#define LOOK_AHEAD 3.0 /* m over the horizon: more than the car can make, so that it drives at its limits */
#define SAMPLE_TIME 0.02 /* s */
#define MOST_SAMPLES 500

/* The curvature at each point of the table's grid. */
static const race_car_real slalom[] = {0, 0, 0, 0, 0, -2, -3, -1, 2, 3, 1, -2, -3, 0, 3, 2, 0, 0, 0};

static race_car_solver solver;

/* Drive on from the state x until this progress. Returns 0 if every sample was solved and the car got there. */
static int drive(const char *track, race_car_real *x, double finish)
{
    race_car_real reference[RACE_CAR_NX] = {0}, u[RACE_CAR_NU];
    double widest = 0;
    int k, samples, failures = 0;

    for (samples = 0; samples < MOST_SAMPLES && x[RACE_CAR_STATE_PROGRESS] < finish; ++samples) {
        for (k = 0; k <= RACE_CAR_N; ++k) {
            reference[RACE_CAR_STATE_PROGRESS] = x[RACE_CAR_STATE_PROGRESS] + LOOK_AHEAD * k / RACE_CAR_N;
            race_car_set_x_ref(&solver, k, reference);
        }
        failures += race_car_real_time_control(&solver, x, u) != RACE_CAR_SOLVED;

        /* The controller's own model stands in for the car. */
        failures += race_car_integrate(&solver, x, u, NULL, NULL, x, NULL) != RACE_CAR_OK;
        widest = fabs(x[RACE_CAR_STATE_OFFSET]) > widest ? fabs(x[RACE_CAR_STATE_OFFSET]) : widest;
    }
    printf("%s: %.2f s, at most %.3f m from the centre line\n", track, samples * SAMPLE_TIME, widest);
    return failures > 0 || samples == MOST_SAMPLES;
}

int main(void)
{
    race_car_real x[RACE_CAR_NX] = {0};
    int failed = race_car_init(&solver) != RACE_CAR_OK;

    failed |= drive("first track", x, LAP);
    failed |= race_car_set_table_curvature(&solver, slalom) != RACE_CAR_OK;
    failed |= drive("slalom", x, 2 * LAP);
    return failed;
}
