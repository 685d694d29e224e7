/* A main program in C that fits a line through DODR. */
#include <stdio.h>

void dodr_();

static void line(int *n, int *m, int *np, int *nq, int *ldn, int *ldm, int *ldnp, double *b,
                 double *x, int *ifixb, int *ifixx, int *ldifx, int *ideval, double *f) {
    for (int i = 0; i < *n; i++) f[i] = b[0] + b[1] * x[i];
}

int main(void) {
    double b[] = {1, 1}, x[] = {1, 2, 3, 4}, y[] = {2.9, 5.1, 7.0, 9.1}, w = -1, work[200];
    int n = 4, np = 2, one = 1, zero = 0, lwork = 200, liwork = 30, iwork[30], info;

    dodr_(line, &n, &one, &np, &one, b, y, &n, x, &n, &w, &one, &one, &w, &one, &one, &zero, &zero,
          &zero, &zero, work, &lwork, iwork, &liwork, &info);
    printf("%.7f %.7f\n", b[0], b[1]);
    return 0;
}
