/* The controller u = C(z) (r - y), for the period PERIOD. */
typedef struct {
    double state[PREFIX_STATES];
} PREFIX_controller;

/* Puts the controller at rest. */
static inline void PREFIX_init(PREFIX_controller *controller) {
    for (int i = 0; i < PREFIX_STATES; i++) controller->state[i] = 0;
}

/* Call it once in each period. error is r - y, and input receives the plant's u. It has no anti-windup. */
static inline void PREFIX_step(PREFIX_controller *controller, const double *error, double *input) {
    const PREFIX_controller now = *controller;
    for (int i = 0; i < PREFIX_INPUTS; i++) {
        input[i] = 0;
        for (int j = 0; j < PREFIX_STATES; j++) input[i] += PREFIX_model_c[i][j] * now.state[j];
        for (int j = 0; j < PREFIX_OUTPUTS; j++) input[i] += PREFIX_model_d[i][j] * error[j];
    }
    for (int i = 0; i < PREFIX_STATES; i++) {
        controller->state[i] = 0;
        for (int j = 0; j < PREFIX_STATES; j++) controller->state[i] += PREFIX_model_a[i][j] * now.state[j];
        for (int j = 0; j < PREFIX_OUTPUTS; j++) controller->state[i] += PREFIX_model_b[i][j] * error[j];
    }
}
