package facts

import "context"

// memory is the backend without a store: the state is the truth.
type memory struct{ local }

func (memory) open(context.Context) error { return nil }

func (memory) refresh(context.Context, bool) error { return nil }

func (memory) includes(_ context.Context, head, v Version, _ *history) (bool, error) {
	return head.mayInclude(v), nil
}

func (m memory) install(_ context.Context, load Load) error {
	return m.installInMemory(load, fileStored)
}

func (m memory) commit(_ context.Context, p plan) (zookie string, err error) {
	change, err := p(func() (*State, error) { return m.Current(), nil })
	if err != nil {
		return "", clientError(err, unconfirmed)
	}
	m.advancing.Lock()
	defer m.advancing.Unlock()
	before := m.Current().Version
	if err := m.apply(Commit{Before: before, After: before.after(change), Change: change}); err != nil {
		return "", err
	}
	return m.Current().Zookie, nil
}

func (memory) clearsExpired() bool { return true }

// after returns the version that a change makes where no store gives one.
func (v Version) after(change Change) Version {
	if !change.Empty() {
		v.Revision++
	}
	return v
}
