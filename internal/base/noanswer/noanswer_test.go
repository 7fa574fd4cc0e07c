package noanswer

import (
	"errors"
	"reflect"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/limit"
)

func TestAnErrorHasItsOwnNameAndAClientGetsItsStatus(t *testing.T) {
	for _, c := range []struct {
		err, name, client error
	}{
		{Undecidable("too %s", "deep"), ErrUndecidable, &authzen.Error{Status: 422, Message: "too deep"}},
		{Invalid("bad %s", "id"), ErrInvalid, &authzen.Error{Status: 400, Message: "bad id"}},
		{limit.ErrTooLong, nil, limit.ErrTooLong}, // A 422 alone names nothing.
	} {
		for _, name := range []error{ErrUndecidable, ErrInvalid} {
			if got, want := errors.Is(c.err, name), errors.Is(c.name, name); got != want {
				t.Errorf("%q matches %q: got %t, want %t", c.err, name, got, want)
			}
		}
		if got := ForClient(c.err); !reflect.DeepEqual(got, c.client) {
			t.Errorf("got %#v, want %#v", got, c.client)
		}
	}
}
