#pragma once

#include <string>
#include <vector>

namespace nvmeext {

/// Runs a program from PATH, with no shell, and waits. If it fails, the error holds what it printed.
void run_program(const std::vector<std::string>& arguments);

/// The words as exec takes them. They point into `arguments`.
std::vector<char*> argument_vector(const std::vector<std::string>& arguments);

}  // namespace nvmeext
