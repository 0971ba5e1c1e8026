/* A cart swings a pole up, with one real-time iteration per sample. The model stands in for the plant. */
#include "board.h"
#include "cart_pole.h"

static cart_pole_solver solver;

int main(void)
{
    real x[CART_POLE_NX] = {0, (real)3.14159265, 0, 0}, next[CART_POLE_NX], u[CART_POLE_NU], ticks[2];
    int step, i, status = cart_pole_init(&solver);

    for (step = 0; step < 100 && status == CART_POLE_SOLVED; step++) {
        /* Before the sample arrives. If this fails, so does the feedback step. */
        board_start_clock();
        cart_pole_prepare(&solver);
        ticks[0] = (real)board_ticks();

        board_start_clock();
        cart_pole_set_x0(&solver, x);
        status = cart_pole_feedback(&solver);
        cart_pole_get_u(&solver, 0, u);
        ticks[1] = (real)board_ticks();
        board_print("u", u, CART_POLE_NU);
        board_print("x", x, CART_POLE_NX);
        board_print("ticks", ticks, 2);

        cart_pole_shift(&solver);
        if (status == CART_POLE_SOLVED) {
            status = cart_pole_integrate(&solver, x, u, 0, 0, next, 0);
            for (i = 0; i < CART_POLE_NX; i++) {
                x[i] = next[i];
            }
        }
    }
    board_print(cart_pole_status_name(status), 0, 0);
    return status;
}
