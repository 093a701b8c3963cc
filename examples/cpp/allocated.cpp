// Says how much of a namespace is allocated.
//
//   cmake -B build && cmake --build build
//   build/allocated /dev/nvme0n1
#include <iostream>

#include <nvmeext/nvmeext.hpp>

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: allocated NAMESPACE\n";
    return 2;
  }
  try {
    const nvmeext::Controller controller = nvmeext::open_controller(argv[1]);
    nvmeext::ExtentWalk walk({argv[1]});
    std::uint64_t blocks = 0;
    while (const auto extent = walk.next()) {
      blocks += extent->blocks;
    }
    std::cout << controller.identity().mn << ": " << blocks * walk.report().plan.source.block_size
              << " bytes allocated\n";
  } catch (const nvmeext::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
