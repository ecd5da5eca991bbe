package embedded

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"go.temporal.io/server/common/log"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const maxLogSize = 1 << 20

// logFile is a log of bounded size. When full it becomes path.1, in place of
// the one before.
type logFile struct {
	path  string
	limit int64

	mu   sync.Mutex
	file *os.File // Nil once closed.
	size int64
}

func openLog(path string, limit int64) (*logFile, error) {
	l := &logFile{path: path, limit: limit}
	return l, l.open()
}

func (l *logFile) open() (err error) {
	if l.file, err = os.OpenFile(l.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
		return err
	}
	l.size, err = l.file.Seek(0, io.SeekEnd)
	return err
}

func (l *logFile) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file == nil {
		return 0, os.ErrClosed
	}
	if l.size+int64(len(p)) > l.limit {
		if err := errors.Join(l.file.Close(), os.Rename(l.path, l.path+".1"), l.open()); err != nil {
			return 0, err
		}
	}
	n, err := l.file.Write(p)
	l.size += int64(n)
	return n, err
}

func (l *logFile) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.file.Close()
	l.file = nil
	return err
}

// logger returns a server logger that writes warnings and errors to l, and
// nothing to the terminal.
func (l *logFile) logger() log.Logger {
	core := zapcore.NewCore(zapcore.NewJSONEncoder(log.DefaultZapEncoderConfig), zapcore.AddSync(l), zap.WarnLevel)
	return log.NewZapLogger(zap.New(core, zap.ErrorOutput(zapcore.AddSync(io.Discard)), zap.WithFatalHook(l)))
}

// OnWrite follows a fatal entry. The default would exit without a word.
func (l *logFile) OnWrite(entry *zapcore.CheckedEntry, _ []zapcore.Field) {
	panic(fmt.Sprintf("the Temporal server failed: %s (see %s)", entry.Message, l.path))
}
