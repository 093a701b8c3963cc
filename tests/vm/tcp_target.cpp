// Serves the emulator over NVMe/TCP on the loopback, so that its commands cross the real driver.
//
//   tcp_target PORT emu:FILE[?OPTIONS]
//
// It has no digests, and takes all data inside the command capsule. It prints "ready", and then a line
// for each Get LBA Status and Write Zeroes, and for each command that fails.
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <cstdio>
#include <thread>
#include <vector>

#include <nvmeext/open.hpp>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"

namespace {

using namespace nvmeext;
using Data = std::vector<std::uint8_t>;

constexpr std::size_t command_pdu_bytes = 72;
constexpr std::size_t reply_pdu_bytes = 24;

struct Answer {
  std::uint64_t result = 0;
  Status status;
};

/// One queue.
class Connection {
 public:
  Connection(int fd, Controller controller) : socket_(fd, "the socket"), controller_(std::move(controller)) {}

  void serve() {
    for (Data pdu(8); receive(MutableBytes(pdu).first(8));) {
      const std::size_t length = load_le<std::uint32_t>(pdu, 4);
      pdu.resize(std::max(pdu.size(), length));
      if (!receive(MutableBytes(pdu).subspan(8, length - 8))) {
        return;
      }
      pdu[0] == 0 ? greet()
                  : run(slice(Bytes(pdu), 8, 64),
                        MutableBytes(pdu).subspan(command_pdu_bytes, length - command_pdu_bytes));
    }
  }

 private:
  bool receive(MutableBytes into) const {
    return into.empty() ||
           recv(socket_.fd(), into.data(), into.size(), MSG_WAITALL) == static_cast<ssize_t>(into.size());
  }

  void transmit(Bytes bytes, bool more) const {
    send(socket_.fd(), bytes.data(), bytes.size(), MSG_NOSIGNAL | (more ? MSG_MORE : 0));
  }

  static Data header(std::uint8_t type, std::size_t header_bytes, std::size_t data_bytes) {
    Data pdu(header_bytes);
    pdu[0] = type;
    pdu[2] = static_cast<std::uint8_t>(header_bytes);
    store_le<std::uint32_t>(pdu, 4, static_cast<std::uint32_t>(header_bytes + data_bytes));
    return pdu;
  }

  void greet() const {
    Data response = header(1, 128, 0);
    store_le<std::uint32_t>(response, 12, mib);  // MAXH2CDATA
    transmit(response, false);
  }

  void run(Bytes entry, MutableBytes sent) {
    const std::uint8_t opcode = entry[0];
    if (queue_id_ == 0 && opcode == 0x0c) {
      return;  // An Asynchronous Event Request stays pending.
    }
    const std::size_t wanted = sent.empty() ? load_le<std::uint32_t>(entry, 32) : 0;
    returned_.resize(std::max(returned_.size(), wanted));
    const MutableBytes data = sent.empty() ? MutableBytes(returned_).first(wanted) : sent;
    const Answer answer = opcode == 0x7f ? run_fabrics(entry, sent) : run_nvme(entry, data);
    const auto command_id = load_le<std::uint16_t>(entry, 2);
    if (wanted != 0 && answer.status.ok()) {
      Data to_host = header(7, reply_pdu_bytes, wanted);
      to_host[1] = 0x04;  // The last data PDU.
      to_host[3] = reply_pdu_bytes;
      store_le<std::uint16_t>(to_host, 8, command_id);
      store_le<std::uint32_t>(to_host, 16, static_cast<std::uint32_t>(wanted));
      transmit(to_host, true);
      transmit(data, true);
    }
    Data response = header(5, reply_pdu_bytes, 0);
    store_le<std::uint64_t>(response, 8, answer.result);
    store_le<std::uint16_t>(response, 18, queue_id_);
    store_le<std::uint16_t>(response, 20, command_id);
    store_le<std::uint16_t>(response, 22, static_cast<std::uint16_t>(answer.status.value << 1U));
    transmit(response, false);
  }

  Answer run_fabrics(Bytes entry, Bytes sent) {
    if (entry[4] == 0x01) {  // Connect
      queue_id_ = load_le<std::uint16_t>(entry, 42);
      const Bytes nqn = slice(sent, 256, 256);
      subnqn_.assign(nqn.begin(), nqn.end());
      return {controller_.identity().cntlid};
    }
    if (entry[4] == 0x00) {  // Property Set, of CC
      configuration_ = load_le<std::uint32_t>(entry, 48);
      return {};
    }
    switch (load_le<std::uint32_t>(entry, 44)) {
      case 0x00:
        return {std::uint64_t{1} << 37U | 15U << 24U | 127U};  // CAP: NVM Command Set, timeout, entries
      case 0x08: return {controller_.identity().ver};
      case 0x14: return {configuration_};
      case 0x1c: return {(configuration_ & 1U) | (bits(configuration_, 15, 14) != 0 ? 8U : 0)};  // CSTS
      default: return {0, {0x4002}};
    }
  }

  Answer run_nvme(Bytes entry, MutableBytes data) {
    const auto dword = [&](std::size_t index) { return load_le<std::uint32_t>(entry, 4 * index); };
    const Command command{"command",
                          queue_id_ == 0 ? Queue::admin : Queue::io,
                          entry[0],
                          dword(1),
                          dword(10),
                          dword(11),
                          dword(12),
                          dword(13),
                          dword(14),
                          dword(15),
                          static_cast<std::uint32_t>(data.size()),
                          0,
                          0,
                          dword(3)};
    const bool admin = command.queue == Queue::admin;
    if (admin && (command.opcode == 0x18 || (command.opcode == 0x09 && bits(command.cdw10, 7, 0) == 0x07))) {
      return {command.opcode == 0x18 ? 0 : 0x00010001U};  // Keep Alive; Number of Queues, two of each
    }
    if (command.opcode == (admin ? 0x86 : 0x08)) {
      std::printf("%02x %08x\n", command.opcode, admin ? command.cdw13 : command.cdw12);
      std::fflush(stdout);
      fill(data, 0);
    }
    const Completion completion = controller_.transport().submit(command, data, {});
    if (!completion.status.ok()) {
      std::printf("failed %02x %08x %03x\n", command.opcode, command.cdw10, completion.status.code());
      std::fflush(stdout);
    }
    if (admin && command.opcode == 0x06 && bits(command.cdw10, 7, 0) == 0x01) {
      add_fabrics_fields(data);
    }
    return {completion.dw0, completion.status};
  }

  void add_fabrics_fields(MutableBytes page) const {
    store_le<std::uint16_t>(page, 320, 10);          // KAS
    store_le<std::uint16_t>(page, 514, 128);         // MAXCMD
    store_le<std::uint32_t>(page, 536, 0x00100001);  // SGLS
    copy_bytes(subnqn_, page.subspan(768));
    store_le<std::uint32_t>(page, 1792, (mib + 64) / 16);  // IOCCSZ
    store_le<std::uint32_t>(page, 1796, 1);                // IORCSZ
  }

  File socket_;
  Controller controller_;
  std::uint16_t queue_id_ = 0;
  std::uint32_t configuration_ = 0;
  Data subnqn_;
  Data returned_;
};

[[noreturn]] void listen_on(std::uint16_t port, const Controller& controller) {
  const File listener(socket(AF_INET, SOCK_STREAM, 0), "the socket");
  const int on = 1;
  setsockopt(listener.fd(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  setsockopt(listener.fd(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  if (bind(listener.fd(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      listen(listener.fd(), 16) != 0) {
    fail_errno(errno, "cannot listen on port {}", port);
  }
  std::puts("ready");
  std::fflush(stdout);
  for (;;) {
    std::thread([fd = accept(listener.fd(), nullptr, nullptr), &controller] {
      Connection(fd, controller).serve();
    }).detach();
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 3) {
      fail(ErrorKind::usage, "usage: tcp_target PORT emu:FILE[?OPTIONS]");
    }
    listen_on(static_cast<std::uint16_t>(parse_number(argv[1], "PORT", UINT16_MAX)),
              open_controller(argv[2]));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
