#include "server/work/protocol.h"

#include <string.h>
#include <sys/socket.h>

enum { FILES_SIZE = ORDER_FILES * sizeof(int) };

typedef struct {
    struct msghdr message;
    struct iovec contents;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(FILES_SIZE)];
} envelope;

static void address(envelope *self, work_order *order)
{
    *self = (envelope){.message = {.msg_iov = &self->contents,
                                   .msg_iovlen = 1,
                                   .msg_control = self->control,
                                   .msg_controllen = sizeof self->control},
                       .contents = {order, sizeof *order}};
}

bool order_send(int socket, const work_order *order, const int files[ORDER_FILES])
{
    envelope sent;
    address(&sent, (work_order *)order);
    struct cmsghdr *rights = CMSG_FIRSTHDR(&sent.message);
    rights->cmsg_len = CMSG_LEN(FILES_SIZE);
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(rights), files, FILES_SIZE);
    return sendmsg(socket, &sent.message, MSG_NOSIGNAL) == sizeof *order;
}

ssize_t order_receive(int socket, work_order *order, int files[ORDER_FILES])
{
    envelope received;
    address(&received, order);
    ssize_t size = recvmsg(socket, &received.message, 0);
    if (size != sizeof *order)
        return size;
    const struct cmsghdr *rights = CMSG_FIRSTHDR(&received.message);
    if (!rights || rights->cmsg_len != CMSG_LEN(FILES_SIZE))
        return -1;
    memcpy(files, CMSG_DATA(rights), FILES_SIZE);
    return size;
}
