#ifndef NETSIM_BOOST_POOLS_HPP
#define NETSIM_BOOST_POOLS_HPP

#include <boost/interprocess/managed_shared_memory.hpp>

// Each process opens the pools before its first packet, and closes them after its last.
void open_pools(boost::interprocess::managed_shared_memory &segment);
void close_pools();

#endif
