#include "spec/status.hpp"

#include <fmt/core.h>

namespace nvmeext {
namespace {

const char* status_name(std::uint16_t code) {
  switch (code) {
    case 0x000: return "Successful Completion";
    case 0x001: return "Invalid Command Opcode";
    case 0x002: return "Invalid Field in Command";
    case 0x004: return "Data Transfer Error";
    case 0x006: return "Internal Error";
    case 0x007: return "Command Abort Requested";
    case 0x00b: return "Invalid Namespace or Format";
    case 0x00c: return "Command Sequence Error";
    case 0x015: return "Operation Denied";
    case 0x01d: return "Sanitize In Progress";
    case 0x020: return "Namespace is Write Protected";
    case 0x021: return "Command Interrupted";
    case 0x023: return "Command Prohibited by Command and Feature Lockdown";
    case 0x080: return "LBA Out of Range";
    case 0x081: return "Capacity Exceeded";
    case 0x082: return "Namespace Not Ready";
    case 0x083: return "Reservation Conflict";
    case 0x084: return "Format In Progress";
    case 0x109: return "Invalid Log Page";
    case 0x10a: return "Invalid Format";
    case 0x10d: return "Feature Identifier Not Saveable";
    case 0x10e: return "Feature Not Changeable";
    case 0x10f: return "Feature Not Namespace Specific";
    case 0x115: return "Namespace Insufficient Capacity";
    case 0x116: return "Namespace Identifier Unavailable";
    case 0x118: return "Namespace Already Attached";
    case 0x119: return "Namespace Is Private";
    case 0x11a: return "Namespace Not Attached";
    case 0x11b: return "Thin Provisioning Not Supported";
    case 0x11c: return "Controller List Invalid";
    case 0x11f: return "Invalid Controller Identifier";
    case 0x120: return "Invalid Secondary Controller State";
    case 0x121: return "Invalid Number of Controller Resources";
    case 0x122: return "Invalid Resource Identifier";
    case 0x127: return "Namespace Attachment Limit Exceeded";
    case 0x129: return "I/O Command Set Not Supported";
    case 0x12c: return "Invalid I/O Command Set";
    case 0x181: return "Invalid Protection Information";
    case 0x182: return "Attempted Write to Read Only Range";
    case 0x280: return "Write Fault";
    case 0x281: return "Unrecovered Read Error";
    case 0x282: return "End-to-end Guard Check Error";
    case 0x283: return "End-to-end Application Tag Check Error";
    case 0x284: return "End-to-end Reference Tag Check Error";
    case 0x286: return "Access Denied";
    case 0x287: return "Deallocated or Unwritten Logical Block";
    case 0x300: return "Internal Path Error";
    case 0x301: return "Asymmetric Access Persistent Loss";
    case 0x302: return "Asymmetric Access Inaccessible";
    case 0x303: return "Asymmetric Access Transition";
    case 0x360: return "Controller Pathing Error";
    case 0x370: return "Host Pathing Error";
    case 0x371: return "Command Aborted By Host";
    default: return "an unlisted error";
  }
}

}  // namespace

std::string describe(Status status) {
  return fmt::format("{} (status {:03X}h)", status_name(status.code()), status.code());
}

}  // namespace nvmeext
