"""The colours of the experimenter's windows. They are dark, because so is the lab."""

BACKGROUND, PANEL, INK, MUTED = "#171a21", "#20242c", "#e8ebf0", "#9aa3b2"
RED, BLUE, GREEN, AMBER, GREY = "#ff7a6b", "#6cb6ff", "#3fb98a", "#ffc857", "#59606d"
ALARM, READY = "#b3261e", "#1c6b4d"

STYLE = f"""
QWidget {{ background: {BACKGROUND}; color: {INK}; font-size: 13px; }}
QLabel#title {{ font-size: 16px; font-weight: bold; }}
QLabel#muted {{ color: {MUTED}; }}
QLabel#badge {{ background: {AMBER}; color: #1d2330; font-weight: bold; padding: 3px 8px; }}
QLabel#alarm {{ background: {ALARM}; color: white; font-weight: bold; padding: 8px; }}
QLabel#verdict {{ color: white; font-size: 15px; font-weight: bold; padding: 6px 10px; }}
QLabel#caution {{ color: {AMBER}; }}
QTableView {{ background: {PANEL}; border: none; }}
QHeaderView::section {{ background: {PANEL}; color: {MUTED}; border: none; padding: 3px; }}
QScrollBar:vertical {{ background: {PANEL}; width: 10px; }}
QScrollBar::handle:vertical {{ background: {GREY}; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QProgressBar {{ background: {PANEL}; border: none; max-height: 8px; }}
QProgressBar::chunk {{ background: {BLUE}; }}
QPushButton {{ background: #303642; border: none; border-radius: 4px; padding: 9px 12px; }}
QPushButton:hover {{ background: #3d4554; }}
QPushButton:checked {{ background: {AMBER}; color: #1d2330; }}
QPushButton:disabled {{ color: {GREY}; }}
QPushButton#approve {{ font-weight: bold; padding: 12px; }}
QPushButton#stop:checked {{ background: {ALARM}; color: white; }}
QListWidget, QLineEdit {{ background: {PANEL}; border: none; padding: 4px; }}
QTabBar::tab {{ border: none; border-bottom: 2px solid transparent; }}
QTabBar::tab {{ padding: 4px 12px; color: {MUTED}; }}
QTabBar::tab:selected {{ color: {INK}; border-bottom: 2px solid {BLUE}; }}
"""
