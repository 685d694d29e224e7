/* Where a job's code ends and ours begins. host.f90 is on one side, and host.py on the other. */
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

#include "host.h"

/* It returns `arguments` once it has done its work. */
typedef void *server(const char *name, int length, void *arguments, int count);
static server *python;

/* What a job in C has printed, when its main program has returned. */
void legacyfit_flush_streams(void) { fflush(NULL); }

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

void legacyfit_ask_python(const struct request *request) {
    void *answer = python(request->name, request->length, request->arguments, request->count);

    /* ctypes only prints an exception that is raised before the server can catch it. */
    if (answer != request->arguments) {
        fprintf(stderr, "legacyfit: Python did not answer the call of %.*s\n", request->length,
                request->name);
        exit(OUR_OWN_FAULT);
    }
}

/* A routine does not look at arguments beyond its own. */
void legacyfit_run_job(const struct job_call *call) {
    typedef void *p;
    typedef void routine(p, p, p, p, p, p, p, p, p, p, p, p, p, p, p, p, p);
    struct call *outer = innermost;
    const p *a = call->arguments;

    save(&outer->ours);
    restore(&outer->jobs);
    ((routine *)call->routine)(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10],
                               a[11], a[12], a[13], a[14], a[15], a[16]);
    save(&outer->jobs);
    restore(&outer->ours);
    innermost = outer; /* a call within the routine may have been left by longjmp */
}

#ifndef LEGACYFIT_LIBRARY
void legacyfit_answer(const struct request *request) { legacyfit_ask_python(request); }
void legacyfit_call_job(const struct job_call *call) { legacyfit_run_job(call); }
#endif

void legacyfit_call(const char *name, int length, void *arguments, int count) {
    struct request request = {name, length, arguments, count};
    struct call call, *outer = innermost;
    fenv_t environment;

    fegetenv(&environment);
    save(&call.jobs);
    fesetenv(FE_DFL_ENV);
    innermost = &call;
    legacyfit_answer(&request);
    innermost = outer;
    fesetenv(&environment);
    restore(&call.jobs);
}
