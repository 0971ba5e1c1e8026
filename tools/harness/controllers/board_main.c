/* Tighten a solver's tolerance until its first inputs are within ACCURACY of the exact ones along a recorded closed loop. */
#include "board.h"
#include "peer.h"

extern const float states[], exact[];

/* The largest error of a pass; it ends at the first solve that fails. */
static float pass(float tolerance, int warm, float *ticks)
{
    float inputs[NU], worst = 0;
    int step, i;
    peer_start(tolerance, warm);
    for (step = 0; step < STEPS; step++) {
        board_start_clock();
        if (peer_step(states + step * SIGNALS, inputs) != 0) {
            return 1e30f;
        }
        ticks[step] = (float)board_ticks();
        peer_finish();
        for (i = 0; i < NU; i++) {
            float error = __builtin_fabsf(inputs[i] - exact[step * NU + i]);
            worst = error <= worst ? worst : error;
        }
    }
    return worst;
}

int main(void)
{
    static float ticks[STEPS], result[2];
    int warm;
    for (warm = 0; warm < 2; warm++) {
        float tolerance, error, least = 1e30f;
        for (tolerance = 0.0316f; least > ACCURACY && tolerance > 2e-7f; tolerance /= 3.16227766f) {
            if ((error = pass(tolerance, warm, ticks)) < least) {
                least = error;
                result[0] = tolerance;
            }
        }
        result[1] = pass(result[0], warm, ticks);
        board_print("result", result, 2);
        board_print("ticks", ticks, STEPS);
    }
    return 0;
}
