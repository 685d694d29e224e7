/* Starting Python inside the user's own program, at its first call of the library.

   library.py defines COMMAND, LIBRARY, INTERPRETER, LIBPYTHON and SCRIPT. Python's functions are
   looked up by name, so building needs none of its headers, and a program that is itself Python
   keeps the one that it has. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <locale.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { BAD_INPUT = 2 };

int legacyfit_is_connected(void); /* host.c */

static void *libpython = RTLD_DEFAULT;
static int is_guest; /* Python was running before the first call */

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

void legacyfit_finish_call(int is_holding) {
    if (!is_holding) return;
    sigaction(SIGINT, &pythons_action, NULL);
    if (was_interrupted) raise(SIGINT);
    was_interrupted = 0;
}

static void start(void) {
    int (*is_running)(void) = (int (*)(void))dlsym(RTLD_DEFAULT, "Py_IsInitialized");

    is_guest = is_running && is_running();
    if (!is_guest) start_python();
    int is_holding = hold_interrupts();
    attach();
    legacyfit_finish_call(is_holding);
}

int legacyfit_prepare_call(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, start);
    return hold_interrupts();
}

static int names_symbol(struct dl_phdr_info *file, size_t size, void *symbol) {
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
    return names && memmem(names, length, LIBRARY, sizeof LIBRARY) &&
           memmem(names, length, symbol, strlen(symbol) + 1);
}

/* Tell whether a program or library that is linked with this one refers to `symbol`. */
int legacyfit_program_names(const char *symbol) {
    return dl_iterate_phdr(names_symbol, (void *)symbol);
}
