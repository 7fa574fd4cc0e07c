package main

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// target is a server and its credentials.
type target struct{ url, authorization string }

func (t target) server() target { return t }

// encode returns a request as it goes on the wire. Headers are whole lines.
func (t target) encode(method, path, body string, headers ...string) []byte {
	base := must(url.Parse(t.url))
	if t.authorization != "" {
		headers = append(headers, "Authorization: "+t.authorization)
	}
	if body != "" {
		headers = append(headers, "Content-Type: application/json", "Content-Length: "+strconv.Itoa(len(body)))
	}
	head := append([]string{method + " " + strings.TrimRight(base.Path, "/") + path + " HTTP/1.1", "Host: " + base.Host}, headers...)
	return []byte(strings.Join(head, "\r\n") + "\r\n\r\n" + body)
}

// connection speaks just enough HTTP/1.1. The client of net/http would take as
// much time as the server, and so make every server look alike.
type connection struct {
	net.Conn
	reader *bufio.Reader
	body   []byte
}

func (t target) dial(patience time.Duration) *connection {
	base := must(url.Parse(t.url))
	conn := must(net.Dial("tcp", net.JoinHostPort(base.Hostname(), cmp.Or(base.Port(), base.Scheme))))
	if base.Scheme == "https" {
		conn = tls.Client(conn, &tls.Config{ServerName: base.Hostname()})
	}
	check(conn.SetDeadline(time.Now().Add(patience)))
	return &connection{Conn: conn, reader: bufio.NewReaderSize(conn, 32<<10)}
}

// exchange returns a reply whose body is valid until the next one.
func (c *connection) exchange(request []byte) (status int, body []byte, err error) {
	if _, err := c.Write(request); err != nil {
		return 0, nil, err
	}
	line, err := c.reader.ReadSlice('\n')
	if err != nil || len(line) < len("HTTP/1.1 200") {
		return 0, nil, fmt.Errorf("no status line: %w", cmp.Or(err, io.ErrUnexpectedEOF))
	}
	status, _ = strconv.Atoi(string(line[9:12]))

	length := -1
	if status == http.StatusNoContent {
		length = 0
	}
	for len(line) > 2 {
		if line, err = c.reader.ReadSlice('\n'); err != nil {
			return 0, nil, err
		}
		if name, value, _ := bytes.Cut(line, []byte(":")); bytes.EqualFold(name, []byte("Content-Length")) {
			length, _ = strconv.Atoi(string(bytes.TrimSpace(value)))
		}
	}
	if length >= 0 {
		c.body = slices.Grow(c.body[:0], length)[:length]
		_, err = io.ReadFull(c.reader, c.body)
		return status, c.body, err
	}
	chunks := bytes.NewBuffer(c.body[:0])
	if _, err = chunks.ReadFrom(httputil.NewChunkedReader(c.reader)); err == nil {
		_, err = c.reader.Discard(len("\r\n"))
	}
	c.body = chunks.Bytes()
	return status, c.body, err
}

// call makes one request, for setting up, and wants a success.
func (t target) call(method, path, body string) []byte {
	c := t.dial(time.Minute)
	defer c.Close()
	status, reply, err := c.exchange(t.encode(method, path, body))
	check(err)
	if status/100 != 2 {
		check(fmt.Errorf("%s %s: %d %s", method, path, status, reply))
	}
	return reply
}
