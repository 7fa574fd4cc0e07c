package ids

import (
	"slices"
	"sync"
)

const (
	// What is smaller is made again in less time than its page takes.
	minCachedBytes = 4 << 10
	maxCachedBytes = 32 << 20
	maxCached      = 64
)

// Cache keeps the candidates of the latest large searches, so that the next
// page need not find and sort them again.
//
// A cache belongs to one state that never changes, and goes with it. A key must
// have all else that its value depends on, and a value that depends on the
// clock must say when it holds. The zero value is empty, and goroutines may share it.
type Cache[K comparable, V any] struct {
	mutex sync.Mutex
	items []cacheEntry[K, V] // the most recently used last
	bytes int
}

type cacheEntry[K comparable, V any] struct {
	key   K
	value V
	bytes int
}

// Get returns a key's value, which nobody may change. Where it has none, find
// makes it and says about how large it is. No caller waits for another's find.
func (c *Cache[K, V]) Get(key K, find func() (value V, bytes int, err error)) (V, error) {
	if value, ok := c.lookUp(key); ok {
		return value, nil
	}
	value, bytes, err := find()
	if err == nil && minCachedBytes <= bytes && bytes <= maxCachedBytes {
		c.keep(cacheEntry[K, V]{key, value, bytes})
	}
	return value, err
}

// Drop makes room for a key's next value, where its own no longer holds.
func (c *Cache[K, V]) Drop(key K) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if at := c.indexOf(key); at >= 0 {
		c.bytes -= c.items[at].bytes
		c.items = slices.Delete(c.items, at, at+1)
	}
}

func (c *Cache[K, V]) indexOf(key K) int {
	return slices.IndexFunc(c.items, func(item cacheEntry[K, V]) bool { return item.key == key })
}

func (c *Cache[K, V]) lookUp(key K) (value V, ok bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	at := c.indexOf(key)
	if at < 0 {
		return value, false
	}
	item := c.items[at]
	c.items = append(slices.Delete(c.items, at, at+1), item)
	return item.value, true
}

func (c *Cache[K, V]) keep(item cacheEntry[K, V]) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.indexOf(item.key) >= 0 {
		return
	}
	c.items, c.bytes = append(c.items, item), c.bytes+item.bytes
	for len(c.items) > maxCached || c.bytes > maxCachedBytes {
		c.bytes -= c.items[0].bytes
		c.items = slices.Delete(c.items, 0, 1)
	}
}
