// The least that the kernel needs for hosts on switches: one thread, and bare system calls.
//
//   floor HOSTS PORTS
//
// Each host is a clone, two mounts, an exec, a veth pair and an address. Each switch has PORTS hosts,
// and is joined to the first. It prints "up" and the pids, and ends them when its input ends.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LOOPBACK = 1, ETH0 = 2, FIRST_BRIDGE = 1000, MOST_HOSTS = 10000 };

static union {
    struct nlmsghdr header;
    char bytes[4096];
} message;

static void must(long outcome, const char *what) {
    if (outcome < 0) err(1, "%s", what);
}

static void append(const void *data, size_t length) {
    if (length > 0) memcpy(message.bytes + message.header.nlmsg_len, data, length);
    message.header.nlmsg_len += NLMSG_ALIGN(length);
}

static void begin(int type, const void *body, size_t length) {
    int flags = NLM_F_REQUEST | NLM_F_ACK | NLM_F_CREATE;
    message.header = (struct nlmsghdr){NLMSG_HDRLEN, type, flags, 0, 0};
    append(body, length);
}

static struct rtattr *add(int type, const void *data, size_t length) {
    struct rtattr *attribute = (struct rtattr *)(message.bytes + message.header.nlmsg_len);
    append(&(struct rtattr){RTA_LENGTH(length), type}, sizeof *attribute);
    append(data, length);
    return attribute;
}

static void add_number(int type, unsigned number) { add(type, &number, sizeof number); }

// Makes `outer` hold all that has been added since.
static void enclose(struct rtattr *outer) {
    outer->rta_len = message.bytes + message.header.nlmsg_len - (char *)outer;
}

static void begin_link(int index) {
    struct ifinfomsg up = {.ifi_index = index, .ifi_flags = IFF_UP, .ifi_change = IFF_UP};
    begin(RTM_NEWLINK, &up, sizeof up);
}

static void finish(int netlink) {
    must(write(netlink, message.bytes, message.header.nlmsg_len), "send");
    must(read(netlink, message.bytes, sizeof message.bytes), "receive");
    int error = ((struct nlmsgerr *)NLMSG_DATA(&message.header))->error;
    if (error != 0) errx(1, "netlink: %s", strerror(-error));
}

static void add_end(const char *name, int bridge) {
    add(IFLA_IFNAME, name, strlen(name) + 1);
    add_number(IFLA_NUM_TX_QUEUES, 1);
    add_number(IFLA_NUM_RX_QUEUES, 1);
    if (bridge) add_number(IFLA_MASTER, bridge);
}

// A port of `bridge`, whose peer has the name and index given, in the process `pid` if that is not 0.
static void add_veth(int netlink, int bridge, const char *peer_name, int peer_index, pid_t pid) {
    static int made;
    char name[IFNAMSIZ];
    snprintf(name, sizeof name, "p%d", made++);
    begin_link(2 * MOST_HOSTS + made);
    add_end(name, bridge);
    struct rtattr *info = add(IFLA_LINKINFO, NULL, 0);
    add(IFLA_INFO_KIND, "veth", 5);
    struct rtattr *data = add(IFLA_INFO_DATA, NULL, 0);
    struct ifinfomsg down = {.ifi_index = peer_index};
    struct rtattr *peer = add(VETH_INFO_PEER, &down, sizeof down);
    add_end(peer_name, 0);
    if (pid) add_number(IFLA_NET_NS_PID, pid);
    enclose(peer);
    enclose(data);
    enclose(info);
    finish(netlink);
}

static void add_switch(int netlink, int bridge) {
    begin(RTM_NEWLINK, &(struct ifinfomsg){.ifi_index = bridge}, sizeof(struct ifinfomsg));
    struct rtattr *info = add(IFLA_LINKINFO, NULL, 0);
    add(IFLA_INFO_KIND, "bridge", 7);
    enclose(info);
    finish(netlink);
    if (bridge == FIRST_BRIDGE) return;
    char trunk[IFNAMSIZ];
    snprintf(trunk, sizeof trunk, "t%d", bridge);
    add_veth(netlink, bridge, trunk, MOST_HOSTS + bridge, 0);
    begin_link(MOST_HOSTS + bridge);
    add_number(IFLA_MASTER, FIRST_BRIDGE);
    finish(netlink);
}

static int open_netlink(void) {
    int netlink = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    must(netlink, "open netlink");
    return netlink;
}

static pid_t add_host(int netlink, int home, int bridge, int number) {
    int namespaces = CLONE_NEWNET | CLONE_NEWNS | CLONE_NEWUTS | CLONE_NEWIPC | CLONE_NEWPID;
    pid_t pid = syscall(SYS_clone, namespaces | SIGCHLD, 0, 0, 0, 0);
    must(pid, "clone");
    if (pid == 0) {
        must(mount("proc", "/proc", "proc", 0, NULL), "mount /proc");
        must(mount("sysfs", "/sys", "sysfs", 0, NULL), "mount /sys");
        must(execl("/proc/self/exe", "floor", NULL), "exec");
    }
    add_veth(netlink, bridge, "eth0", ETH0, pid);
    int process = syscall(SYS_pidfd_open, pid, 0);
    must(setns(process, CLONE_NEWNET), "enter a host");
    int inside = open_netlink();
    must(setns(home, CLONE_NEWNET), "leave a host");
    struct ifaddrmsg address = {.ifa_family = AF_INET, .ifa_prefixlen = 16, .ifa_index = ETH0};
    begin(RTM_NEWADDR, &address, sizeof address);
    add_number(IFA_LOCAL, htonl((10 << 24) + 1 + number));
    finish(inside);
    for (int index = LOOPBACK; index <= ETH0; index++) {
        begin_link(index);
        finish(inside);
    }
    close(inside);
    close(process);
    return pid;
}

int main(int argc, char **argv) {
    if (getpid() == 1) return pause();
    static pid_t pids[MOST_HOSTS];
    int hosts = argc == 3 ? atoi(argv[1]) : 0, ports = argc == 3 ? atoi(argv[2]) : 0;
    if (hosts < 1 || hosts > MOST_HOSTS || ports < 1) errx(2, "usage: floor HOSTS PORTS");
    must(unshare(CLONE_NEWNET | CLONE_NEWNS), "unshare");
    must(mount(NULL, "/", NULL, MS_PRIVATE | MS_REC, NULL), "make mounts private");
    int netlink = open_netlink(), home = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
    for (int number = 0; number < hosts; number++) {
        int bridge = FIRST_BRIDGE + number / ports;
        if (number % ports == 0) add_switch(netlink, bridge);
        pids[number] = add_host(netlink, home, bridge, number);
    }
    // Last, or they would flood the IPv6 reports that each interface sends as it comes up.
    for (int number = 0; number < hosts; number += ports) {
        begin_link(FIRST_BRIDGE + number / ports);
        finish(netlink);
    }
    printf("up");
    for (int number = 0; number < hosts; number++) printf(" %d", pids[number]);
    puts("");
    fflush(stdout);
    while (getchar() != EOF) {}
    for (int number = 0; number < hosts; number++) kill(pids[number], SIGKILL);
    while (wait(NULL) > 0) {}
    return 0;
}
