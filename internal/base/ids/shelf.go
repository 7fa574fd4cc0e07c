package ids

import (
	"slices"
	"sync"
)

const (
	// What is smaller is made again in less time than its page takes.
	minShelvedBytes = 4 << 10
	maxShelvedBytes = 32 << 20
	maxShelved      = 64
)

// Shelf keeps the candidates of the latest large searches, so that the next
// page need not find and sort them again.
//
// A shelf belongs to one state that never changes, and goes with it. A key must
// have all else that its value depends on, and a value that depends on the
// clock must say when it holds. The zero value is empty, and goroutines may share it.
type Shelf[K comparable, V any] struct {
	mutex sync.Mutex
	items []shelved[K, V] // the most recently used last
	bytes int
}

type shelved[K comparable, V any] struct {
	key   K
	value V
	bytes int
}

// Get returns a key's value, which nobody may change. Where it has none, find
// makes it and says about how large it is. No caller waits for another's find.
func (s *Shelf[K, V]) Get(key K, find func() (value V, bytes int, err error)) (V, error) {
	if value, ok := s.recall(key); ok {
		return value, nil
	}
	value, bytes, err := find()
	if err == nil && minShelvedBytes <= bytes && bytes <= maxShelvedBytes {
		s.keep(shelved[K, V]{key, value, bytes})
	}
	return value, err
}

// Drop makes room for a key's next value, where its own no longer holds.
func (s *Shelf[K, V]) Drop(key K) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if at := s.place(key); at >= 0 {
		s.bytes -= s.items[at].bytes
		s.items = slices.Delete(s.items, at, at+1)
	}
}

func (s *Shelf[K, V]) place(key K) int {
	return slices.IndexFunc(s.items, func(item shelved[K, V]) bool { return item.key == key })
}

func (s *Shelf[K, V]) recall(key K) (value V, ok bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	at := s.place(key)
	if at < 0 {
		return value, false
	}
	item := s.items[at]
	s.items = append(slices.Delete(s.items, at, at+1), item)
	return item.value, true
}

func (s *Shelf[K, V]) keep(item shelved[K, V]) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.place(item.key) >= 0 {
		return
	}
	s.items, s.bytes = append(s.items, item), s.bytes+item.bytes
	for len(s.items) > maxShelved || s.bytes > maxShelvedBytes {
		s.bytes -= s.items[0].bytes
		s.items = slices.Delete(s.items, 0, 1)
	}
}
