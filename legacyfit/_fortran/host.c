/* Where a job's code ends and ours begins. host.f90 is on one side, and host.py on the other. */
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

enum { OUR_OWN_FAULT = 70 }; /* EX_SOFTWARE of sysexits.h */

/* It returns `arguments` once it has done its work. */
typedef void *server(const char *name, int length, void *arguments, int count);
static server *python;

void legacyfit_connect(server *address) { python = address; }
int legacyfit_is_connected(void) { return python != NULL; }

/* A job may trap exceptions or round in another way. Our code needs the defaults, and the job must
   not see the flags that ours raises. The whole environment takes longer to exchange than a small
   model takes to run, so around a model on x86-64 only the register of REAL arithmetic is. */
#ifdef __x86_64__
typedef unsigned arithmetic;
static void save(arithmetic *state) { *state = __builtin_ia32_stmxcsr(); }
static void restore(const arithmetic *state) { __builtin_ia32_ldmxcsr(*state); }
#else
typedef fenv_t arithmetic;
static void save(arithmetic *state) { fegetenv(state); }
static void restore(const arithmetic *state) { fesetenv(state); }
#endif

struct call { arithmetic jobs, ours; };
static _Thread_local struct call *innermost;

/* These two enclose a call of the job's model. */
void legacyfit_enter_job(void) {
    save(&innermost->ours);
    restore(&innermost->jobs);
}

void legacyfit_leave_job(void) {
    save(&innermost->jobs);
    restore(&innermost->ours);
}

#ifdef LEGACYFIT_LIBRARY /* start.c */
int legacyfit_prepare_call(void);
void legacyfit_finish_call(int prepared);
#else
#define legacyfit_prepare_call() 0
#define legacyfit_finish_call(prepared) (void)prepared
#endif

void legacyfit_call(const char *name, int length, void *arguments, int count) {
    struct call call, *outer = innermost;
    fenv_t environment;

    fegetenv(&environment);
    save(&call.jobs);
    fesetenv(FE_DFL_ENV);
    innermost = &call;
    int prepared = legacyfit_prepare_call();
    /* ctypes only prints an exception that is raised before the server can catch it. */
    if (python(name, length, arguments, count) != arguments) {
        fprintf(stderr, "legacyfit: Python did not answer the call of %.*s\n", length, name);
        exit(OUR_OWN_FAULT);
    }
    legacyfit_finish_call(prepared);
    innermost = outer;
    fesetenv(&environment);
    restore(&call.jobs);
}
