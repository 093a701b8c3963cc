// What keeps a freeze from bringing a source to rest.
#pragma once

#include <string>
#include <vector>

#include "tracking/stack.hpp"

namespace nvmeext {

struct Obstacle {
  std::string description;
  std::string command;  ///< For a shell. It removes the obstacle.
};

/// All of them, the topmost first, which is an order in which their commands work.
std::vector<Obstacle> find_obstacles(const Stack& stack);

/// The programs that have one of the stack's devices open for writing.
std::vector<Obstacle> find_raw_writers(const Stack& stack);

/// "DESCRIPTION [remedy: COMMAND]; ...", or "" for none.
std::string describe(const std::vector<Obstacle>& obstacles);

}  // namespace nvmeext
