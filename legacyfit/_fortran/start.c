/* Starting Python inside the user's own program, at its first call of the library.

   library.py defines COMMAND, LIBRARY, INTERPRETER, LIBPYTHON and SCRIPT. Python's functions are
   looked up by name, so building needs none of its headers, and a program that is itself Python
   keeps the one that it has. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <locale.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host.h"

enum { BAD_INPUT = 2 };
enum { GIL_WAS_HELD = 0 }; /* PyGILState_LOCKED */

static void *libpython = RTLD_DEFAULT;
static int is_guest;       /* Python was running before the first call */
static int has_own_python; /* or else we have started it */

static void fail(const char *what, const char *detail) {
    fprintf(stderr, COMMAND ": %s: %s\n", what, detail);
    exit(BAD_INPUT);
}

static void *required(const char *name) {
    void *address = dlsym(libpython, name);
    if (!address) fail("this Python cannot be used, since it lacks a function", name);
    return address;
}

#define PY(result, name, ...) ((result(*)(__VA_ARGS__))required(#name))

/* Named as the environment's interpreter, Python finds that environment. It heeds no PYTHONHOME or
   PYTHONPATH, and installs no signal handlers. Its file names are UTF-8. */
static void initialise(void) {
    if (dlsym(libpython, "PyInitConfig_Create")) { /* from Python 3.14 on */
        void *config = PY(void *, PyInitConfig_Create, void)();
        PY(int, PyInitConfig_SetInt, void *, const char *, int64_t)(config, "utf8_mode", 1);
        PY(int, PyInitConfig_SetStr, void *, const char *, const char *)
        (config, "program_name", INTERPRETER);
        if (PY(int, Py_InitializeFromInitConfig, void *)(config) < 0) {
            const char *cause = "no cause is given";
            PY(int, PyInitConfig_GetError, void *, const char **)(config, &cause);
            fail("Python did not start", cause);
        }
        PY(void, PyInitConfig_Free, void *)(config);
    } else {
        *(int *)required("Py_IgnoreEnvironmentFlag") = *(int *)required("Py_UTF8Mode") = 1;
        void *name = PY(void *, Py_DecodeLocale, const char *, void *)(INTERPRETER, NULL);
        PY(void, Py_SetProgramName, void *)(name);
        PY(void, Py_InitializeEx, int)(0);
    }
}

static void attach(void) {
    char script[sizeof SCRIPT + 64];
    Dl_info self;

    dladdr(&libpython, &self);
    snprintf(script, sizeof script, SCRIPT, is_guest, (unsigned long)self.dli_fname);
    int gil = PY(int, PyGILState_Ensure, void)();
    PY(int, PyRun_SimpleString, const char *)(script);
    PY(void, PyGILState_Release, int)(gil);
    if (!legacyfit_is_connected()) exit(BAD_INPUT); /* the script has said why */
}

static void start_python(void) {
    const char *moved = "the Python that this program was linked with is gone; run '" COMMAND
                        " flags' and link it again";
    struct sigaction interrupt;

    has_own_python = 1;
    if (access(INTERPRETER, F_OK) != 0) fail(moved, INTERPRETER);
    libpython = dlopen(LIBPYTHON, RTLD_NOW | RTLD_GLOBAL);
    if (!libpython) fail(moved, dlerror());
    /* Python sets the locale, and importing its module `signal` takes Ctrl-C. */
    char *locale = strdup(setlocale(LC_CTYPE, NULL));
    sigaction(SIGINT, NULL, &interrupt);
    initialise();
    PY(int, PyRun_SimpleString, const char *)("import signal");
    sigaction(SIGINT, &interrupt, NULL);
    setlocale(LC_CTYPE, locale);
    free(locale);
    PY(void *, PyEval_SaveThread, void)(); /* so that any thread may call */
}

/* In a program that is Python, Ctrl-C would raise an exception that cannot pass through Fortran.
   So it is held until the call returns, as it was while the original ran. */
static struct sigaction pythons_action;
static volatile sig_atomic_t was_interrupted;

static void note_interrupt(int number) { was_interrupted = number; }

static int hold_interrupts(void) {
    struct sigaction action = {.sa_handler = note_interrupt}, present;

    if (!is_guest || syscall(SYS_gettid) != getpid()) return 0;
    sigaction(SIGINT, NULL, &present);
    if (present.sa_handler == SIG_DFL || present.sa_handler == note_interrupt) return 0;
    sigaction(SIGINT, &action, &pythons_action);
    int gil = PY(int, PyGILState_Ensure, void)();
    if (PY(int, PyOS_InterruptOccurred, void)()) was_interrupted = 1;
    PY(void, PyGILState_Release, int)(gil);
    return 1;
}

static void release_interrupts(int is_holding) {
    if (!is_holding) return;
    sigaction(SIGINT, &pythons_action, NULL);
    if (was_interrupted) raise(SIGINT);
    was_interrupted = 0;
}

static int is_python_running(void) {
    int (*is_running)(void) = (int (*)(void))dlsym(RTLD_DEFAULT, "Py_IsInitialized");

    return is_running && is_running();
}

static void start(void) {
    is_guest = is_python_running();
    if (!is_guest) start_python();
    int is_holding = hold_interrupts();
    attach();
    release_interrupts(is_holding);
}

/* A forked child would wait for ever on any lock that another thread held in our code. So a fork
   waits until each thread is in the program's own code, and then Python is told. A program that
   is itself Python sees to its own forks. */
static pthread_rwlock_t our_code = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static _Thread_local int is_in_our_code, is_forking, gil_of_fork;

static void enter_our_code(void) {
    pthread_rwlock_rdlock(&our_code);
    is_in_our_code = 1;
}

static void leave_our_code(void) {
    is_in_our_code = 0;
    pthread_rwlock_unlock(&our_code);
}

static void before_fork(void) {
    is_forking = !is_in_our_code && (has_own_python || !is_python_running());
    if (!is_forking) return;
    pthread_rwlock_wrlock(&our_code);
    if (!has_own_python) return;
    gil_of_fork = PY(int, PyGILState_Ensure, void)();
    PY(void, PyOS_BeforeFork, void)();
}

static void after_fork_in_parent(void) {
    if (!is_forking) return;
    if (has_own_python) {
        PY(void, PyOS_AfterFork_Parent, void)();
        PY(void, PyGILState_Release, int)(gil_of_fork);
    }
    pthread_rwlock_unlock(&our_code);
}

static void after_fork_in_child(void) {
    our_code = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    if (is_in_our_code) enter_our_code();
    if (!is_forking || !has_own_python) return;
    PY(void, PyOS_AfterFork_Child, void)();
    PY(void *, PyEval_SaveThread, void)(); /* Python cannot do without its last thread's state */
}

__attribute__((constructor)) static void watch_forks(void) {
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

/* A caller that holds Python's GIL, as f2py does, may have a model in Python. That needs the GIL,
   and f2py leaves it by longjmp if it raises, which no frame of Python's may be in the way of. So
   the solver gets a thread of its own, and the caller's thread runs the model. After a longjmp the
   solver's thread waits for ever, and so this record is on the heap. */
struct turns {
    struct request request;
    const struct job_call *call; /* NULL once the request is answered */
    sem_t callers, solvers;
};
static _Thread_local struct turns *turns_of_solver;

/* Most turns are over sooner than a thread could go to sleep and be woken. */
enum { TRIES_BEFORE_SLEEP = 200 };

static void await_turn(sem_t *turn) {
    for (int tries = 0; tries < TRIES_BEFORE_SLEEP; tries++) {
        if (sem_trywait(turn) == 0) return;
        sched_yield();
    }
    while (sem_wait(turn) != 0) continue; /* a signal came */
}

static void *solve(void *turns) {
    turns_of_solver = turns;
    legacyfit_ask_python(&turns_of_solver->request);
    turns_of_solver->call = NULL;
    sem_post(&turns_of_solver->callers);
    return NULL;
}

static void answer_in_turns(const struct request *request) {
    struct turns *turns = malloc(sizeof *turns);
    void *(*give_gil)(void) = PY(void *, PyEval_SaveThread, void);
    void (*take_gil)(void *) = PY(void, PyEval_RestoreThread, void *);
    pthread_t solver;

    if (!turns) fail("the solver did not start", "out of memory");
    turns->request = *request;
    sem_init(&turns->callers, 0, 0);
    sem_init(&turns->solvers, 0, 0);
    void *state = give_gil();
    int error = pthread_create(&solver, NULL, solve, turns);
    if (error) fail("the solver did not start", strerror(error));
    for (await_turn(&turns->callers); turns->call; await_turn(&turns->callers)) {
        take_gil(state);
        legacyfit_run_job(turns->call);
        give_gil();
        sem_post(&turns->solvers);
    }
    pthread_join(solver, NULL);
    take_gil(state);
    free(turns);
}

static int holds_gil(void) {
    int gil = PY(int, PyGILState_Ensure, void)();

    PY(void, PyGILState_Release, int)(gil);
    return gil == GIL_WAS_HELD;
}

void legacyfit_answer(const struct request *request) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    enter_our_code();
    pthread_once(&once, start);
    if (is_guest && holds_gil()) {
        leave_our_code();
        answer_in_turns(request);
        return;
    }
    int is_holding = hold_interrupts();
    legacyfit_ask_python(request);
    release_interrupts(is_holding);
    leave_our_code();
}

void legacyfit_call_job(const struct job_call *call) {
    if (turns_of_solver) {
        turns_of_solver->call = call;
        sem_post(&turns_of_solver->callers);
        await_turn(&turns_of_solver->solvers);
    } else {
        leave_our_code();
        legacyfit_run_job(call);
        enter_our_code();
    }
}

struct search {
    const char *symbol, *file;
};

static int names_symbol(struct dl_phdr_info *file, size_t size, void *data) {
    struct search *search = data;
    const char *names = NULL;
    size_t length = 0;

    for (const ElfW(Phdr) *segment = file->dlpi_phdr; segment < file->dlpi_phdr + file->dlpi_phnum;
         segment++) {
        if (segment->p_type != PT_DYNAMIC) continue;
        for (ElfW(Dyn) *entry = (void *)(file->dlpi_addr + segment->p_vaddr); entry->d_tag; entry++) {
            ElfW(Addr) value = entry->d_un.d_ptr; /* which some loaders have relocated */
            if (entry->d_tag == DT_STRTAB)
                names = (const char *)(value < file->dlpi_addr ? value + file->dlpi_addr : value);
            if (entry->d_tag == DT_STRSZ) length = value;
        }
    }
    if (names && memmem(names, length, LIBRARY, sizeof LIBRARY) &&
        memmem(names, length, search->symbol, strlen(search->symbol) + 1))
        search->file = *file->dlpi_name ? file->dlpi_name : "/proc/self/exe";
    return search->file != NULL;
}

/* Return a program or library that is linked with this one and refers to `symbol`, or NULL. */
const char *legacyfit_importer(const char *symbol) {
    struct search search = {symbol, NULL};

    dl_iterate_phdr(names_symbol, &search);
    return search.file;
}
