/* The controller u = C(s) (r - y), made discrete by Tustin's rule. An ideal derivative becomes a backward difference.
   The proof is for the continuous controller, so choose a period that is short beside its fastest pole. */
typedef struct {
    double period;
    double inverse[PREFIX_STATES][PREFIX_STATES]; /* of I - a period / 2 */
    double state[PREFIX_STATES];
    double last_error[PREFIX_OUTPUTS];
} PREFIX_controller;

/* Puts the controller at rest. Returns 0, or -1 where Tustin's rule fails for this period. */
static inline int PREFIX_init(PREFIX_controller *controller, double period) {
    double work[PREFIX_STATES][2 * PREFIX_STATES];
    if (!(period > 0)) return -1;
    for (int i = 0; i < PREFIX_STATES; i++) {
        for (int j = 0; j < PREFIX_STATES; j++) {
            work[i][j] = (i == j) - PREFIX_model_a[i][j] * period / 2;
            work[i][PREFIX_STATES + j] = i == j;
        }
    }
    for (int k = 0; k < PREFIX_STATES; k++) {
        int best = k;
        for (int i = k; i < PREFIX_STATES; i++) {
            if (fabs(work[i][k]) > fabs(work[best][k])) best = i;
        }
        const double pivot = work[best][k];
        if (pivot == 0) return -1;
        for (int j = 0; j < 2 * PREFIX_STATES; j++) {
            const double entry = work[best][j] / pivot;
            work[best][j] = work[k][j];
            work[k][j] = entry;
        }
        for (int i = 0; i < PREFIX_STATES; i++) {
            const double factor = i == k ? 0 : work[i][k];
            for (int j = 0; j < 2 * PREFIX_STATES; j++) work[i][j] -= factor * work[k][j];
        }
    }
    controller->period = period;
    for (int i = 0; i < PREFIX_STATES; i++) {
        controller->state[i] = 0;
        for (int j = 0; j < PREFIX_STATES; j++) controller->inverse[i][j] = work[i][PREFIX_STATES + j];
    }
    for (int j = 0; j < PREFIX_OUTPUTS; j++) controller->last_error[j] = 0;
    return 0;
}

/* Call it once in each period. error is r - y, and input receives the plant's u. It has no anti-windup. */
static inline void PREFIX_step(PREFIX_controller *controller, const double *error, double *input) {
    double driven[PREFIX_STATES], now[PREFIX_STATES];
    for (int i = 0; i < PREFIX_STATES; i++) {
        driven[i] = controller->state[i];
        for (int j = 0; j < PREFIX_OUTPUTS; j++) driven[i] += PREFIX_model_b[i][j] * error[j] * controller->period / 2;
    }
    for (int i = 0; i < PREFIX_STATES; i++) {
        now[i] = 0;
        for (int j = 0; j < PREFIX_STATES; j++) now[i] += controller->inverse[i][j] * driven[j];
        controller->state[i] = 2 * now[i] - controller->state[i];
    }
    for (int i = 0; i < PREFIX_INPUTS; i++) {
        input[i] = 0;
        for (int j = 0; j < PREFIX_STATES; j++) input[i] += PREFIX_model_c[i][j] * now[j];
        for (int j = 0; j < PREFIX_OUTPUTS; j++) {
            const double slope = (error[j] - controller->last_error[j]) / controller->period;
            input[i] += PREFIX_model_d[i][j] * error[j] + PREFIX_model_rate[i][j] * slope;
        }
    }
    for (int j = 0; j < PREFIX_OUTPUTS; j++) controller->last_error[j] = error[j];
}
