// The exact search's cache, which maps a 128-bit hash of a component to the component's value.
//
// The component itself is not stored, so a collision is possible in principle. Entries are kept in the order in which
// they were made. That makes it cheap to roll back the newest, as the search must after a branch without models, and to
// evict the oldest when the cache is full.
#pragma once
#include <array>
#include <utility>

#include "algebra/algebra.hpp"

namespace satsplit {

using Key = std::array<uint64_t, 2>;

// A hash table with chaining, whose values lie end to end in one array.
class Cache {
public:
    explicit Cache(size_t most_bytes) : most_bytes(most_bytes), buckets(1 << 8) {}

    // Returns the number of entries that were made and not rolled back, evicted ones included.
    int64_t made() const { return evicted + int64_t(entries.size()); }

    // Returns whether the key is present. If so, `value` becomes a view that is valid until the cache next changes.
    bool find(const Key& key, Value& value) {
        for (uint32_t link = bucket(key); link; link = entries[link - 1].next) {
            if (entries[link - 1].key != key) continue;
            value = Value(words.data() + start(link - 1), entries[link - 1].end - start(link - 1));
            return true;
        }
        return false;
    }

    void put(const Key& key, Value value) {
        if (entries.size() * sizeof(Entry) + 4 * (words.size() + buckets.size()) > most_bytes) evict_half();
        if (entries.size() == buckets.size()) rehash(4 * buckets.size());
        words.insert(words.end(), value.begin(), value.end());
        entries.push_back({key, uint32_t(words.size()), bucket(key)});
        bucket(key) = uint32_t(entries.size());
    }

    // Removes every entry that was added since `made()` returned `count`.
    void roll_back_to(int64_t count) {
        for (; made() > count && !entries.empty(); entries.pop_back()) bucket(entries.back().key) = entries.back().next;
        words.resize(start(entries.size()));
        evicted = std::min(evicted, count);
    }

private:
    struct Entry {
        Key key;
        // The offset in `words` at which the entry's value ends. The value starts at the previous entry's `end`.
        uint32_t end;
        // The link to the next older entry of the same bucket. A link is an index in `entries` plus 1, or 0 for none.
        uint32_t next;
    };

    const size_t most_bytes;
    // Each bucket holds a link to its newest entry. The number of buckets is a power of two.
    std::vector<uint32_t> buckets;
    std::vector<Entry> entries;
    Words words;
    int64_t evicted = 0;

    uint32_t& bucket(const Key& key) { return buckets[key[0] & (buckets.size() - 1)]; }
    uint32_t start(size_t place) const { return place ? entries[place - 1].end : 0; }

    // Rebuilds all the chains for a table of `size` buckets.
    void rehash(size_t size) {
        buckets.assign(size, 0);
        for (uint32_t place = 0; place < entries.size(); place++)
            entries[place].next = std::exchange(bucket(entries[place].key), place + 1);
    }

    // Removes the older half of the entries.
    void evict_half() {
        size_t half = entries.size() / 2;
        uint32_t freed = start(half);
        entries.erase(entries.begin(), entries.begin() + half);
        words.erase(words.begin(), words.begin() + freed);
        for (Entry& entry : entries) entry.end -= freed;
        evicted += half;
        rehash(buckets.size());
    }
};

}  // namespace satsplit
