#include <nvmeext/open.hpp>

#include "device/linux_transport.hpp"
#include "emulator/emulator.hpp"
#include "emulator/settings.hpp"

namespace nvmeext {

Controller open_controller(const std::string& name) {
  if (emulator::is_emulator_name(name)) {
    return {std::make_shared<emulator::Emulator>(name), name, 1};
  }
  return open_linux_controller(name);
}

}  // namespace nvmeext
