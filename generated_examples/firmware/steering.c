/* A car keeps a winding lane while it speeds up from 10 to 30 m/s. The controller's model follows the speed. */
#include "board.h"
#include "lane.h"

#define SAMPLE_TIME ((real)0.05)
#define STEPS 400

static lane_solver solver;

/* The single-track model: dx/dt = a x + b steering + bd curvature, with tyres whose force grows with their slip. */
typedef struct {
    real a[LANE_NX][LANE_NX], b[LANE_NX], bd[LANE_NX];
} model;

static model car_at(real speed, real mass)
{
    const real inertia = mass * 5 / 3;                /* kg m^2 */
    const real front = (real)1.2, rear = (real)1.5;   /* m, from the centre of mass to each axle */
    const real grip_front = 80000, grip_rear = 100000; /* N/rad */
    const real lever = rear * grip_rear - front * grip_front;
    model car = {{{0}}, {0}, {0}};

    car.a[LANE_STATE_OFFSET][LANE_STATE_HEADING] = speed;
    car.a[LANE_STATE_OFFSET][LANE_STATE_SLIDE] = 1;
    car.a[LANE_STATE_HEADING][LANE_STATE_YAW_RATE] = 1;
    car.a[LANE_STATE_SLIDE][LANE_STATE_SLIDE] = -(grip_front + grip_rear) / (mass * speed);
    car.a[LANE_STATE_SLIDE][LANE_STATE_YAW_RATE] = lever / (mass * speed) - speed;
    car.a[LANE_STATE_YAW_RATE][LANE_STATE_SLIDE] = lever / (inertia * speed);
    car.a[LANE_STATE_YAW_RATE][LANE_STATE_YAW_RATE] =
        -(front * front * grip_front + rear * rear * grip_rear) / (inertia * speed);
    car.b[LANE_STATE_SLIDE] = grip_front / mass;
    car.b[LANE_STATE_YAW_RATE] = front * grip_front / inertia;
    car.bd[LANE_STATE_HEADING] = -speed;
    return car;
}

/* The map: the lane's curvature in 1/m, which changes evenly between marks 40 m apart. */
static real curvature_at(real distance)
{
    static const real per_km[] = {0, 0, 10, 10, 0, -6, -6, 0, 4, 4, 0, 0, 0};
    const int mark = (int)(distance / 40);
    return (per_km[mark] + (distance / 40 - (real)mark) * (per_km[mark + 1] - per_km[mark])) / 1000;
}

/* Noise with a standard deviation of 1. */
static real noise(void)
{
    static unsigned long seed = 1;
    seed = (seed * 1664525 + 1013904223) & 0xffffffff;
    return ((real)(seed >> 16) / 32768 - 1) * (real)1.732;
}

/* The true car, over one sample. It is 200 kg heavier than the model, and its steering is off centre. */
static void drive(real *x, real speed, real steering, real distance)
{
    const model car = car_at(speed, 1700);
    real slope[LANE_NX];
    int part, i, j;
    for (part = 0; part < 20; part++) {
        const real curvature = curvature_at(distance + speed * SAMPLE_TIME * (real)part / 20);
        for (i = 0; i < LANE_NX; i++) {
            slope[i] = car.b[i] * (steering + (real)0.003) + car.bd[i] * curvature;
            for (j = 0; j < LANE_NX; j++) {
                slope[i] += car.a[i][j] * x[j];
            }
        }
        for (i = 0; i < LANE_NX; i++) {
            x[i] += slope[i] * SAMPLE_TIME / 20;
        }
    }
}

/* All that the controller does in a sample. */
static int steer(real speed, real distance, const real *y, real *steering)
{
    const model car = car_at(speed, 1500);
    int stage;
    lane_set_continuous(&solver, LANE_ALL_STAGES, (const real *)car.a, car.b, car.bd);
    for (stage = 0; stage < LANE_N; stage++) {
        const real curvature = curvature_at(distance + speed * SAMPLE_TIME * ((real)stage + (real)0.5));
        lane_set_disturbance(&solver, stage, &curvature);
    }
    return lane_control(&solver, y, steering);
}

int main(void)
{
    real x[LANE_NX] = {(real)0.5}, y[LANE_MEASURED], steering, distance = 0, ticks;
    int step, status = lane_init(&solver);

    for (step = 0; step <= STEPS && status == LANE_SOLVED; step++) {
        const real speed = 10 + 20 * (real)step / STEPS;
        y[0] = x[LANE_STATE_OFFSET] + (real)0.02 * noise();
        y[1] = x[LANE_STATE_HEADING] + (real)0.005 * noise();
        y[2] = x[LANE_STATE_YAW_RATE] + (real)0.005 * noise();
        if (step == 140) {
            y[0] += (real)3.5; /* the camera takes the next lane for its own */
        }
        if (step >= 240 && step < 250) {
            y[0] = y[1] = LANE_INFINITY; /* it is dazzled for half a second */
        }

        board_start_clock();
        status = steer(speed, distance, y, &steering);
        ticks = (real)board_ticks();
        board_print("speed", &speed, 1);
        board_print("x", x, LANE_NX);
        board_print("u", &steering, 1);
        board_print("ticks", &ticks, 1);

        drive(x, speed, steering, distance);
        distance += speed * SAMPLE_TIME;
    }
    board_print(lane_status_name(status), 0, 0);
    return status;
}
