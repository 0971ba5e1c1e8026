/* The board's services on a PC, where the same programs give the answers in double precision. */
#include <stdio.h>

#include "board.h"

void board_print(const char *label, const real *values, int count)
{
    int i;
    printf("%s", label);
    for (i = 0; i < count; i++) {
        printf(" %.9e", values[i]);
    }
    printf("\n");
}

void board_start_clock(void)
{
}

long board_ticks(void)
{
    return 0;
}
