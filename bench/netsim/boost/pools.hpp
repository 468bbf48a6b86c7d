#ifndef NETSIM_BOOST_POOLS_HPP
#define NETSIM_BOOST_POOLS_HPP

#include <boost/interprocess/managed_shared_memory.hpp>

// Before the processes fork.
void open_pool(boost::interprocess::managed_shared_memory &segment, size_t data_bytes);

#endif
