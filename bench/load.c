// Sends frames from many interfaces at once, and measures how long each took to arrive.
//
//   load FRAMES_PER_SECOND SECONDS PID:INTERFACE...
//
// The interfaces take turns. Arrival is the kernel's timestamp, so reading late does not count.
// It prints the frames sent and received, the seconds taken, and the median and 99th percentile in ns.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { FRAME_BYTES = 200, MOST_FRAMES = 5000000, MOST_INTERFACES = 4000 };

static long delays[MOST_FRAMES], received;

static long nanoseconds(struct timespec time) { return time.tv_sec * 1000000000L + time.tv_nsec; }

static long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return nanoseconds(time);
}

static int open_interface(const char *place) {
    int process = syscall(SYS_pidfd_open, atoi(place), 0), on = 1;
    if (!strchr(place, ':') || setns(process, CLONE_NEWNET) < 0) err(1, "enter %s", place);
    close(process);
    struct sockaddr_ll address = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_802_EX1)};
    address.sll_ifindex = if_nametoindex(strchr(place, ':') + 1);
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK, 0);
    if (bind(fd, (struct sockaddr *)&address, sizeof address) < 0) err(1, "bind to %s", place);
    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on);
    return fd;
}

static void drain(int fd) {
    long frame[FRAME_BYTES / sizeof(long)], control[8];
    struct iovec data = {frame, sizeof frame};
    struct msghdr header = {NULL, 0, &data, 1, control, sizeof control, 0};
    while (received < MOST_FRAMES && recvmsg(fd, &header, 0) > 0) {
        struct timespec arrived;
        memcpy(&arrived, CMSG_DATA(CMSG_FIRSTHDR(&header)), sizeof arrived);
        delays[received++] = nanoseconds(arrived) - frame[2];
    }
}

static int compare(const void *a, const void *b) {
    return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

int main(int argc, char **argv) {
    static int fds[MOST_INTERFACES];
    int count = argc - 3;
    if (count < 1 || count > MOST_INTERFACES) errx(2, "usage: load RATE SECONDS PID:INTERFACE...");
    long rate = atol(argv[1]), frames = rate * atol(argv[2]), sent = 0;
    if (frames < 1 || frames > MOST_FRAMES) errx(2, "it sends 1 to %d frames", MOST_FRAMES);
    for (int at = 0; at < count; at++) fds[at] = open_interface(argv[3 + at]);
    long frame[FRAME_BYTES / sizeof(long)] = {0}, began = now();
    struct ether_header ethernet = {{2}, {2}, htons(ETH_P_802_EX1)};
    memcpy(frame, &ethernet, sizeof ethernet);
    for (long turn = 0; turn < frames; turn++) {
        long early = began + turn * 1000000000L / rate - now();
        if (early > 0) usleep(early / 1000 + 100);
        frame[2] = now();
        sent += send(fds[turn % count], frame, sizeof frame, 0) > 0;
        if (turn / count % 16 == 0) drain(fds[turn % count]);
    }
    double took = (now() - began) / 1e9;
    sleep(1);
    for (int at = 0; at < count; at++) drain(fds[at]);
    qsort(delays, received, sizeof *delays, compare);
    printf("%ld %ld %f %ld %ld\n", sent, received, took, delays[received / 2],
           delays[received * 99 / 100]);
    return 0;
}
