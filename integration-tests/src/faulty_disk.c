// Makes a process's writes, syncs and renames fail. It is loaded with LD_PRELOAD; see faulty_disk.rs.
//
// Only calls on files under $FAULTY_DISK_DATA are affected. A fault is armed by a symbolic link in
// the folder $FAULTY_DISK_RULES. The link is named after the fault, and its target is a number N.
// If N is 0, every such call fails. Otherwise one of the next N calls fails, and the link is removed.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum fault { WRITE, TORN_WRITE, SYNC, RENAME, FAULTS };
static const char *const NAMES[FAULTS] = {"write", "torn-write", "sync", "rename"};

static bool is_data(const char *path) {
    const char *data = getenv("FAULTY_DISK_DATA");
    return data && strncmp(path, data, strlen(data)) == 0;
}

static bool is_data_file(int file) {
    char link[32], path[PATH_MAX] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && is_data(path);
}

static bool strikes(enum fault fault) {
    static atomic_uint calls[FAULTS];
    char rule[PATH_MAX], target[16] = {0};
    snprintf(rule, sizeof rule, "%s/%s", getenv("FAULTY_DISK_RULES"), NAMES[fault]);
    if (readlink(rule, target, sizeof target - 1) <= 0) return false;
    unsigned period = strtoul(target, NULL, 10);
    // Only one thread can remove the link, so a single fault strikes only once.
    return period == 0 || (++calls[fault] % period == 0 && unlink(rule) == 0);
}

static int fail(void) {
    errno = EIO;
    return -1;
}

// The C library's own version of a function that this file replaces.
#define REAL(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))

ssize_t write(int file, const void *bytes, size_t count) {
    if (!is_data_file(file)) return REAL(write)(file, bytes, count);
    if (strikes(WRITE)) return fail();
    if (!strikes(TORN_WRITE)) return REAL(write)(file, bytes, count);
    REAL(write)(file, bytes, count / 2);
    return fail();
}

ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t offset) {
    if (!is_data_file(file)) return REAL(pwrite64)(file, bytes, count, offset);
    if (strikes(WRITE)) return fail();
    if (!strikes(TORN_WRITE)) return REAL(pwrite64)(file, bytes, count, offset);
    REAL(pwrite64)(file, bytes, count / 2, offset);
    return fail();
}

int fsync(int file) {
    return is_data_file(file) && strikes(SYNC) ? fail() : REAL(fsync)(file);
}

int fdatasync(int file) {
    return is_data_file(file) && strikes(SYNC) ? fail() : REAL(fdatasync)(file);
}

int rename(const char *from, const char *to) {
    return is_data(to) && strikes(RENAME) ? fail() : REAL(rename)(from, to);
}
