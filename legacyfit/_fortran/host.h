/* What host.c and start.c share. */
enum { OUR_OWN_FAULT = 70 }; /* EX_SOFTWARE of sysexits.h */

/* A job's call of one of our routines. */
struct request {
    const char *name;
    int length;
    void *arguments;
    int count;
};

/* Our call of one of the job's routines. host.f90 has its twin. */
enum { MOST_ARGUMENTS = 17 };
struct job_call {
    void *routine;
    void *arguments[MOST_ARGUMENTS];
};

int legacyfit_is_connected(void);
void legacyfit_ask_python(const struct request *request);
void legacyfit_run_job(const struct job_call *call);

/* The library encloses the last two in what a program of the user's needs (start.c). */
void legacyfit_answer(const struct request *request);
void legacyfit_call_job(const struct job_call *call);
