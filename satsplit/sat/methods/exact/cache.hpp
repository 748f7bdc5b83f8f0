// The values of components, by a 128-bit hash. The newest can be taken back, and the oldest go when it is full.
#pragma once
#include <array>
#include <utility>

#include "algebra.hpp"

namespace satsplit {

using Key = std::array<uint64_t, 2>;

class Cache {
public:
    explicit Cache(size_t most_bytes) : most_bytes(most_bytes), buckets(1 << 8) {}

    // How many entries were made and not taken back.
    int64_t made() const { return evicted + int64_t(entries.size()); }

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
        if (entries.size() == buckets.size()) relink(4 * buckets.size());
        words.insert(words.end(), value.begin(), value.end());
        entries.push_back({key, uint32_t(words.size()), bucket(key)});
        bucket(key) = uint32_t(entries.size());
    }

    void take_back_to(int64_t count) {
        for (; made() > count && !entries.empty(); entries.pop_back()) bucket(entries.back().key) = entries.back().next;
        words.resize(start(entries.size()));
        evicted = std::min(evicted, count);
    }

private:
    struct Entry {
        Key key;
        uint32_t end;  // of its words
        uint32_t next;  // a link: one more than the place of the bucket's previous entry, or 0
    };

    const size_t most_bytes;
    std::vector<uint32_t> buckets;
    std::vector<Entry> entries;
    Words words;
    int64_t evicted = 0;

    uint32_t& bucket(const Key& key) { return buckets[key[0] & (buckets.size() - 1)]; }
    uint32_t start(size_t place) const { return place ? entries[place - 1].end : 0; }

    void relink(size_t size) {
        buckets.assign(size, 0);
        for (uint32_t place = 0; place < entries.size(); place++)
            entries[place].next = std::exchange(bucket(entries[place].key), place + 1);
    }

    void evict_half() {
        size_t half = entries.size() / 2;
        uint32_t freed = start(half);
        entries.erase(entries.begin(), entries.begin() + half);
        words.erase(words.begin(), words.begin() + freed);
        for (Entry& entry : entries) entry.end -= freed;
        evicted += half;
        relink(buckets.size());
    }
};

}  // namespace satsplit
